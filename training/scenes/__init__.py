"""The truths to train on, and the speckle that sensors put on them."""
