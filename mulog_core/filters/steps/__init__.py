"""Steps before and after a filter, which do not depend on the filter."""
