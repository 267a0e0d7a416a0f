"""The sections that compare the results of filters with a known truth."""
