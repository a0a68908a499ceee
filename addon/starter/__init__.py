"""Generated motions, for trying everything without data of one's own."""
