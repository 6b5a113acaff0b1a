"""Measures quality, speed and memory against the peers. See docs/benchmarks.md."""
