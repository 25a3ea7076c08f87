"""Tables saved in a code page, which a file does not name."""

import re

from charset_normalizer import from_bytes

from studies.errors import InputError
from studies.formats.text import decode

ENCODINGS = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
}
_NOT_LATIN = ["cp1251", "cp1253", "gb18030", "cp950", "cp932", "cp949"]


def decode_table(name: str, content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the encoding if it had to be guessed. Unicode is always read as such."""
    text, is_code_page = decode(name, content)
    if not is_code_page:
        return text, None
    if encoding is None:
        _refuse_damaged_unicode(name, content)
    chosen = encoding or _guess(content)
    try:
        return decode(name, content.decode(chosen, "strict" if encoding else "backslashreplace").encode())[
            0
        ], None if encoding else chosen
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: byte {error.start} is not {ENCODINGS[chosen]} text") from error


def _refuse_damaged_unicode(name: str, content: bytes) -> None:
    text = content.decode(errors="replace")
    if sum(not each.isascii() for each in text) > 3 * text.count("\ufffd"):
        row = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{name}, row {row}: a byte is not UTF-8, though the rest of the file is")


def _guess(content: bytes) -> str:
    """Accents stand alone among plain letters; other scripts come in runs."""
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*[\x80-\xff][\x40-\x7e]?", content)[:2000])
    if not re.search(rb"[\x80-\xff]{3}", words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_NOT_LATIN).best()
    return best.encoding if best and best.encoding in ENCODINGS else "cp1252"
