"""Whole scenes: calibrate, tile, run, write."""
