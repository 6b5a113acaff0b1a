"""Making any text fit to be drawn."""

import re
import unicodedata

_SURROGATE = re.compile("[\ud800-\udfff]")


def readable(text: str) -> str:
    r"""Mark the bytes of a file's name that are not UTF-8, and compose its letters.

    Dear PyGui cannot take the former. macOS stores accents and Korean syllables in parts.

    >>> readable("caf\udce9 cafe\u0301")
    'caf� café'
    """
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", text))
