"""What each band is, by its name and by its values: its role, its scale, its place in a matrix."""
