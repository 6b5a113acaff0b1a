"""Colour spaces and their components."""
