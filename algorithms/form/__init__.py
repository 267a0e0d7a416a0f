"""What a user fills in: the parameters, their dialog, and reading their values."""
