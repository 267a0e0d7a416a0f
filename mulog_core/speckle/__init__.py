"""Speckle: its simulation, its estimation, and figures that judge its removal."""
