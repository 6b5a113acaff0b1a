"""The groups and the pictures of the examples, for the editor's start page."""
