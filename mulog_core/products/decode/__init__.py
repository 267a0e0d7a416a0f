"""From identified bands to windows of linear powers or matrices, with NaN where there is no data."""
