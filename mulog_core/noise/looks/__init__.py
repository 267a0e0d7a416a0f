"""The equivalent number of looks and the spatial correlation of speckle."""
