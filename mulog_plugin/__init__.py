"""The plugin's life cycle, provider and menu."""
