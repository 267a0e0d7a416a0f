"""The learned filter: small networks, trained on speckle, that run in numpy."""
