"""What the editor remembers from one start to the next: folders, panel sizes and options."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from ...errors import NodeflowError
from ...files import atomic_write

Value = TypeVar("Value", bool, int, float, str)


def recall(key: str, default: Value) -> Value:
    """Return a kept setting, or the default if there is none of the default's type."""
    value = _read().get(key)
    return value if type(value) is type(default) else default


def keep(key: str, value: Value) -> None:
    """Keep a setting for later starts. Those that other windows have kept meanwhile stay."""
    settings = _read()
    if settings.get(key) == value:
        return
    # A setting that cannot be kept only has its default at the next start.
    with suppress(NodeflowError), atomic_write(_path()) as file:
        file.write(json.dumps({**settings, key: value}, indent=2).encode())


def _path() -> Path:
    return platformdirs.user_state_path("nodeflow") / "editor.json"


def _read() -> dict[str, Any]:
    try:
        settings = json.loads(_path().read_bytes())
    except (OSError, ValueError):
        return {}
    return settings if isinstance(settings, dict) else {}
