"""The library file, indexing into it, and the searches over it."""
