"""Settings from the environment. A wrong one stops the command, and says which it is."""

import os
import sys
from typing import NoReturn
from zoneinfo import ZoneInfo

_TRUTHS = dict.fromkeys(("true", "on", "ok", "y", "yes", "1"), True) | dict.fromkeys(
    ("false", "off", "n", "no", "0"), False
)


def whole_number(name: str, default: int) -> int:
    if not (text := _text(name)):
        return default
    return int(text) if text.isdecimal() and int(text) else _refuse(name, "a whole number above 0")


def names(name: str) -> list[str]:
    return _text(name).replace(",", " ").split()


def switch(name: str) -> bool:
    text = _text(name).lower() or "false"
    return _TRUTHS[text] if text in _TRUTHS else _refuse(name, "true or false")


def time_zone(name: str) -> str:
    try:
        return ZoneInfo(_text(name) or "UTC").key
    except (KeyError, ValueError, OSError):
        _refuse(name, "a time zone such as Europe/Berlin")


def _text(name: str) -> str:
    return os.environ.get(name, "").strip()


def _refuse(name: str, wanted: str) -> NoReturn:
    sys.exit(f"error: {name} is {os.environ[name]!r}; it must be {wanted}")
