"""The benchmarks. docs/performance.md has their commands and results."""
