"""Undoing a known blur, and sharpening."""
