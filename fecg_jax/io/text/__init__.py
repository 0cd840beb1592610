"""Tables in text files, as people and their programs save them."""
