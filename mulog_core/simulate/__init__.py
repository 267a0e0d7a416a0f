"""Speckle, built-in scenes and delivered products, with a known truth."""
