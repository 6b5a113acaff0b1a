"""What the editor knows and does, with no window: the document, the canvas, runs and the viewer."""
