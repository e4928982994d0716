"""Finding the input's files, and splitting each format into rows and columns."""
