"""Characteristic frames from the volume around the body, after Hachimura."""
