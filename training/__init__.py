"""Training of the networks in `mulog_core.learned`. It needs torch, and is not shipped."""
