"""The networks: their architecture, their weights, and inference in numpy."""
