"""Cubes of dates and channels on one grid, in memory or lazy. Nothing here imports xarray or Dask."""
