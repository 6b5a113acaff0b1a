"""Damage done on purpose, to have something to restore."""
