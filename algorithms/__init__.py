"""The Processing algorithms. Importing this package needs QGIS alone; its algorithms also need scipy."""
