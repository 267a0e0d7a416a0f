"""Filtering the dates of a series together, and what follows from all of them."""
