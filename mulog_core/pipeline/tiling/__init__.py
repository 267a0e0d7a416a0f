"""The tile engine: calibrate a scene, cut it, run the tiles on threads or Dask, resume, and report progress."""
