"""Classification by the Wishart distance."""
