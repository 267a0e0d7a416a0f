"""The public functions, on arrays and on products. `mulog_core` exports them."""
