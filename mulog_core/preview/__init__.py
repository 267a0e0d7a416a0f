"""Any window of a scene before and after, as pictures, without writing a file."""

from .scene import Frame, ScenePreview

__all__ = ["Frame", "ScenePreview"]
