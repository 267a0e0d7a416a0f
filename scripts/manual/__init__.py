"""What makes the manual's help pages, pictures and quoted figures."""
