"""Measures of a picture's quality."""
