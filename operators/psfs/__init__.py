"""Models of blur."""
