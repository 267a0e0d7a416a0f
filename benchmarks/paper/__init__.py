"""The experiments of the MuLoG paper, repeated on simulated scenes."""
