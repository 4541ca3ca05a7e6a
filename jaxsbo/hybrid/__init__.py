"""The default method: a portfolio of searches and bounds, for every goal."""
