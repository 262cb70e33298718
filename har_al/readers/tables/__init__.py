"""Reading the bytes of a file into a `Table` of cells."""
