"""The filters, on one tile held in memory."""
