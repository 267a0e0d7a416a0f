"""Fit the model that tells a band's scale, and whether it is radar. It needs numpy, scipy and GDAL, and no torch."""
