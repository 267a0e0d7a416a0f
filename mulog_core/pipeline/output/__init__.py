"""Output files: check that they can be written, build them aside, and publish them together."""
