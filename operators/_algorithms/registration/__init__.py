"""Aligning pictures of one scene."""
