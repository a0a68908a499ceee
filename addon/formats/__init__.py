"""Motion files: a file in, a Clip out."""
