"""Exaggerating a walker's individuality, after Nakamura and Morishima."""
