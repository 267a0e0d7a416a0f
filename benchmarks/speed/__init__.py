"""The sections that measure time and memory."""
