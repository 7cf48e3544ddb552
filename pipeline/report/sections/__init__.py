"""Each module here holds a `SECTION`, and is found without being registered."""
