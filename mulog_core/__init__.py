"""MuLoG speckle filtering for SAR images."""
