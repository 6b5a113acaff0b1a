"""Small parts that hold an experiment together."""
