"""Double-entry books, made from the public events alone."""
