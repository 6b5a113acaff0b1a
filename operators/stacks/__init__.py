"""Several frames of one scene."""
