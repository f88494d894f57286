"""Tables of readings and job lists, read as people save them."""
