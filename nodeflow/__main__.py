"""`python -m nodeflow`."""

from .cli import main

main()
