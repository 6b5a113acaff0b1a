"""Finding an unknown blur, and undoing it."""
