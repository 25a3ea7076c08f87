"""Parsers for one cell. Each returns None for a cell marked as missing, or raises InputError with the cause."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import TypeVar

from studies.errors import InputError

MISSING = frozenset({"na", "n/a", "#n/a", "nan", "null", "-", "–", "—", "."})
YES_NO = {"yes": True, "no": False, "y": True, "n": False, "true": True, "false": False, "1": True, "0": False}
LONGEST_LABEL = 64

_SUMMARY_WORDS = ("total", "sum", "count", "mean", "average", "avg", "median", "sd", "std", "stdev", "min", "max")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

_Choice = TypeVar("_Choice")


def is_missing(text: str) -> bool:
    return not text or text.casefold() in MISSING


def number(text: str) -> float | None:
    if is_missing(text):
        return None
    plain = text.replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{text!r} is not a number")
    if _THOUSANDS_OR_DECIMALS.fullmatch(plain):
        raise InputError(f"{text!r} could mean {plain.replace(',', '')} or {plain.replace(',', '.')}; write one")
    return float(plain.replace(",", "."))


def number_between(least: float, most: float, unit: str) -> Callable[[str], float | None]:
    def parse(text: str) -> float | None:
        value = number(text)
        if value is not None and not least <= value <= most:
            raise InputError(f"{text} is outside {least:g} to {most:g} {unit}".strip())
        return value

    return parse


def one_of(choices: Mapping[str, _Choice]) -> Callable[[str], _Choice | None]:
    def parse(text: str) -> _Choice | None:
        key = re.sub(r"[\s-]+", "_", text.casefold())
        if key not in choices and not is_missing(text):
            raise InputError(f"{text!r} is not one of {', '.join(choices)}")
        return choices.get(key)

    return parse


def label(text: str) -> str:
    if len(text) > LONGEST_LABEL:
        raise InputError(f"{text[:20]!r}... has {len(text)} characters; the most is {LONGEST_LABEL}")
    if any(unicodedata.category(character) == "Cc" for character in text):
        raise InputError(f"{text!r} holds a line break or another control character")
    return " ".join(text.split())


def optional_label(text: str) -> str | None:
    return None if is_missing(text) else label(text)


def subject_code(text: str) -> str:
    if is_missing(text):
        raise InputError(f"{text!r} marks a missing value, so it cannot be a subject's code")
    if text.casefold().rstrip(":") in _SUMMARY_WORDS:
        raise InputError(f"{text!r} looks like a summary of the rows above, not a subject")
    return label(text)


def code_key(code: str) -> str:
    """Codes with the same key are taken to be one subject's, spelt two ways: p01 and P01, 007 and 7."""
    return code.casefold().lstrip("0")


def reason(text: str) -> str | None:
    """Why something is excluded. "No", "FALSE" and the like mean that it is not."""
    words = " ".join(text.replace("\0", "").split())
    means_no = YES_NO.get(words.casefold()) is False or re.fullmatch(r"0[.,]0*|none", words.casefold())
    return None if is_missing(words) or means_no else words
