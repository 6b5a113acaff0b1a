"""Reproduces the theses' experiments: `python tools/reproduce.py [THESIS...]`.

It writes each graph's report under out/theses, and renews the tables and the pictures of
docs/theses.md.
"""

import argparse
import importlib

THESES = "brantal", "jansa", "cisecky", "ljubotenska", "mbd_am"


def main() -> None:
    """Reproduce the theses that are named, or else all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("theses", nargs="*", metavar="THESIS", help=", ".join(THESES))
    chosen = parser.parse_args().theses or THESES
    for name in chosen:
        if name not in THESES:
            parser.error(f"There is no thesis '{name}'. Choose from {', '.join(THESES)}.")
    for name in chosen:
        importlib.import_module(f"theses.{name}").reproduce()


if __name__ == "__main__":
    main()
