"""Turn a problem into the arrays of `voltant.search.data`."""
