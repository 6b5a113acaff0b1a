"""The Dear PyGui layer. It draws the state and turns input into edits, on the main thread only."""
