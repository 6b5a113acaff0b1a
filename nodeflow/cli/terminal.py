"""Plain output, in which a user's text is never taken for markup or control codes."""

import json
import sys
from typing import Any

from ..files import spelled_out
from .remedies import with_flags


def printable(text: object, encoding: str | None = None) -> str:
    """Spell out control characters, and replace those that the stream cannot encode."""
    safe = "".join(map(_visible, spelled_out(str(text))))
    encoding = encoding or sys.stdout.encoding or "utf-8"
    return safe.encode(encoding, errors="replace").decode(encoding)


def _visible(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return ascii(character).strip("'")


def say(text: object = "") -> None:
    """Print to standard output."""
    print(printable(text))


def note(text: object) -> None:
    """Print to standard error, which leaves standard output to the results."""
    print(printable(with_flags(str(text)), sys.stderr.encoding), file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    """Print strict JSON, which has no NaN, to standard output."""
    print(json.dumps(data, indent=2, allow_nan=False))
