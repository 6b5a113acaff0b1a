"""The experiments of each thesis, for `reproduce.py`."""
