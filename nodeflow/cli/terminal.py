"""Plain output, in which a user's text is never taken for markup or control codes."""

import json
import sys
from typing import Any


def printable(text: object, encoding: str | None = None) -> str:
    """Text with its control characters spelled out, and nothing that the stream cannot encode."""
    safe = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))
    encoding = encoding or sys.stdout.encoding or "utf-8"
    return safe.encode(encoding, errors="replace").decode(encoding)


def say(text: object = "") -> None:
    print(printable(text))


def note(text: object) -> None:
    """Print to standard error, which leaves standard output to the results."""
    print(printable(text, sys.stderr.encoding), file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))
