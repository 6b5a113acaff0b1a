"""The example graphs."""
