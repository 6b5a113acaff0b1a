"""The pictures that the example graphs read."""
