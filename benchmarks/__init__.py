"""Measurements for the manual: `python -m benchmarks.bench` and `python -m benchmarks.reproduce`."""
