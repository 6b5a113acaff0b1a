"""What lies behind `nodeflow.ops`: an operator's class turned into a Python function."""
