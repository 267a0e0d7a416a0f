"""What the sections share: scenes, timing, other programs, tables and pictures."""
