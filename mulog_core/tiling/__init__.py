"""The tile engine: it cuts a scene into tiles, runs them on threads or Dask, and resumes a stopped run."""
