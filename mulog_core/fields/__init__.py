"""Images and matrix fields in memory: their layout, their windows and their local means."""
