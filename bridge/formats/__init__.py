"""One module per file format or R object layout, to and from a Stack."""
