"""Thermal noise that a provider subtracted."""
