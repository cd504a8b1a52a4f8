"""One reader for each kind of text file, as people really save them."""
