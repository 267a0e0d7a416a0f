"""The noise of an interferogram that comes without the intensities of its two passes."""
