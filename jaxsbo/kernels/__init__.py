"""Pure JAX building blocks. They know no files, labels, clocks or devices."""
