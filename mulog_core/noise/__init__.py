"""What the speckle of a scene is, and how that is measured."""
