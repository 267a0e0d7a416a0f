"""Grids that are finer than their data, and the way to the data's own resolution and back."""
