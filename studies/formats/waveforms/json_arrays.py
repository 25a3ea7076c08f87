"""JSON, and JSON with a row on each line."""

import json
import re
from collections import Counter
from typing import Any

from studies.errors import InputError
from studies.formats.waveforms.limits import MOST_JSON_BYTES, check_bytes
from studies.formats.waveforms.trace import Trace
from studies.formats.waveforms.variables import traces_of_tree


def is_json(text: bytes) -> bool:
    """A delimited file may also start with a bracket: that of a unit, a section or a time."""
    return bool(re.match(rb'\s*(\{|\[\s*([\[\]{"]|null|NaN|-?[\d.eE+-]+\s*[,\]]|$))', text[:1000]))


def read_json(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    check_bytes(name, len(text), MOST_JSON_BYTES)

    def as_object(pairs: list[tuple[str, Any]]) -> Any:
        if len(entries := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name}: the key {key[:40]!r} appears twice in one object")
        # pandas writes an array as an object whose keys are the row numbers.
        is_array = len(pairs) > 1 and all(
            key == str(row) and not isinstance(x, list) for row, (key, x) in enumerate(pairs)
        )
        return list(entries.values()) if is_array else entries

    decoder = json.JSONDecoder(object_pairs_hook=as_object)
    source, at, documents = text.decode(), 0, []
    try:
        while start := re.compile(r"\S").search(source, at):
            document, at = decoder.raw_decode(source, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        where = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: this is not valid JSON, or it is cut short ({error.msg})") from error
    del source
    if len(documents) == 1:
        return traces_of_tree(name, documents[0], given_hz)
    return traces_of_tree(name, {"rows": documents}, given_hz)
