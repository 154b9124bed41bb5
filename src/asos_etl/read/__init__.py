"""One module, or package, for each format of input. ``contents`` tells which a file has."""
