"""The second step: named rules that fill in what the user has not said of a table."""
