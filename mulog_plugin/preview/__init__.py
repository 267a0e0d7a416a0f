"""The live preview: a dock, its worker thread, and what it draws on the map."""
