"""Training of the networks in `mulog_core.filters.learned`. It needs torch, and is not shipped."""
