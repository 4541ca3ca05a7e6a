"""The benchmarks of the hybrid solver. docs/benchmarks.md gives their methods."""
