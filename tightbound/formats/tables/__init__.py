"""Tables as people save them: from cells, by way of a header and columns, to a problem."""
