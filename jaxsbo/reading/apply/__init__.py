"""The third step: reading every row of a table as its description says, with no guessing."""
