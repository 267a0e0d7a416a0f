"""From bytes to windows of pixels: GDAL, raw files, archives, grids, and the bands that readers return."""
