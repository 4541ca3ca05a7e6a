"""Work on the host, in NumPy: what is left to search, first covers, cores, bounds and proofs."""
