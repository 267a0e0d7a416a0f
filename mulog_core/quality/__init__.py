"""Figures that judge a result, and reports as HTML pages that need no other file, script or network."""
