"""What drives QGIS with no person at it, for the other scripts and the tests."""
