"""Finding an operator from a few typed letters."""

from collections.abc import Mapping
from difflib import SequenceMatcher

from .catalogue import Entry
from .wiring import LooseEnd

_MEANINGS = {
    "deblur": ("deconvolution", "blind"),
    "sharpen": ("deconvolution", "unsharp"),
    "denoise": ("denoising",),
    "open": ("load",),
    "measure": ("quality",),
}


def search(entries: Mapping[str, Entry], text: str, wire: LooseEnd | None = None) -> list[str]:
    """The names that match, best first. With a wire, only those that it fits."""
    words = text.lower().replace("_", " ").split()
    ranks = {}
    for name, (category, operator, _) in entries.items():
        if wire is None or wire.port_of(operator):
            about = f"{category} {operator.operator_summary()}".lower()
            help_text = operator.operator_help().lower()
            scores = [
                _score(word, name, about, help_text)
                + max((_score(it, name, category, "") for it in _MEANINGS.get(word, ())), default=0)
                for word in words
            ]
            if all(scores):
                ranks[name] = -sum(scores), name
    return sorted(ranks, key=ranks.__getitem__)


def _score(word: str, name: str, about: str, help_text: str) -> int:
    parts = name.split("_")
    if name.startswith(word):
        return 6
    if any(part.startswith(word) for part in parts):
        return 5
    if word in name:
        return 4
    if word in about:
        return 3
    if any(SequenceMatcher(None, word, part).ratio() > 0.8 for part in parts):
        return 2
    return int(len(word) > 3 and word in help_text)
