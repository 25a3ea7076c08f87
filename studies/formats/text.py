"""Bytes to text: the one place where a user's file is opened and decoded."""

import codecs
from pathlib import Path

from studies.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


def decode(name: str, content: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding is a guess (Windows-1252)."""
    encoding = next((each for mark, each in _MARKS if content.startswith(mark)), _unmarked_encoding(content))
    guessed = False
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or content.startswith(codecs.BOM_UTF8):
            raise InputError(f"{name}: byte {error.start} is not valid {encoding.upper()} text") from error
        text, guessed = content.decode("cp1252", errors="backslashreplace"), True
    text = text.lstrip("\ufeff").rstrip("\0" + _DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unmarked_encoding(content: bytes) -> str:
    """Digits and separators in UTF-16 leave every other byte zero."""
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    return "utf-8"
