"""The speckle filters. Each is fitted once to a scene, and then runs on one tile at a time."""
