"""Measures of an image and of a result."""
