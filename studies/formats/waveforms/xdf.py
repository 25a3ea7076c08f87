"""Lab Streaming Layer's XDF files, through pyxdf, which puts the streams on one clock."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from studies.formats.waveforms.columns import spread
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.timebase import timebase_at
from studies.formats.waveforms.trace import Column, Trace, starting_at, starting_together, with_warnings
from studies.formats.waveforms.waveform import Start


def is_xdf(content: bytes) -> bool:
    return content.startswith(b"XDF:")


def read_xdf(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    import pyxdf

    whole = content[: _end_of_whole_chunks(content)]
    with _errors_logged() as errors:
        streams, _ = pyxdf.load_xdf(io.BytesIO(whole), dejitter_timestamps=False)  # which would close short gaps
    traces: list[Trace] = []
    skipped = []
    for stream in streams:
        info, stamps_s = stream["info"], stream["time_stamps"]
        title = _text(info, "name")
        if _text(info, "channel_format") == "string" or not float(_text(info, "nominal_srate")) or len(stamps_s) < 2:
            skipped.append(title)
            continue
        check_size(name, channels=len(traces) + stream["time_series"].shape[1], samples=stream["time_series"].size)
        # Clock corrections can put a stamp a little before the last.
        timebase = timebase_at(f"{name}, stream {title}", np.maximum.accumulate(stamps_s))
        found = spread(name, _columns(info, stream["time_series"]), timebase.indices, timebase.rate_hz)
        traces += starting_at(Start(timebase.start_s), with_warnings(found, *timebase.warnings))
    warnings = [f"streams without evenly spaced numbers are not used: {', '.join(skipped)}"] if skipped else []
    if errors or len(whole) < len(content):
        warnings.append("the file is damaged or cut short, and what could not be read is left out")
    return with_warnings(starting_together(name, traces), *warnings)


def _end_of_whole_chunks(content: bytes) -> int:
    """pyxdf would read the last values of a cut chunk as if they were whole."""
    at = len(b"XDF:")
    while at < len(content) and (digits := content[at]) in (1, 4, 8):
        end = at + 1 + digits + int.from_bytes(content[at + 1 : at + 1 + digits], "little")
        if end > len(content):
            return at
        at = end
    return len(content)


def _columns(info: dict[str, Any], samples: np.ndarray) -> list[Column]:
    described = _first(_first(info, "desc"), "channels").get("channel", [])
    if len(described) != samples.shape[1]:
        described = [{}] * samples.shape[1]
    columns = []
    for number, (about, values) in enumerate(zip(described, samples.T, strict=True), 1):
        about = about or {}
        label = _text(about, "label") or _text(info, "name") + (f" {number}" if len(described) > 1 else "")
        stated = _text(about, "type") if described[0] else _text(info, "type")
        stated = stated or (_text(info, "type") if len(described) == 1 else "")
        kind = None if kind_from_name(label) else kind_from_name(stated)
        columns.append(Column(label, values.astype(float), _text(about, "unit"), kind))
    return columns


def _first(element: dict[str, Any], tag: str) -> Any:
    return (element.get(tag) or [None])[0] or {}


def _text(element: dict[str, Any], tag: str) -> str:
    return str(_first(element, tag) or "").strip()


@contextmanager
def _errors_logged() -> Iterator[list[logging.LogRecord]]:
    """pyxdf passes over damage, and only logs it."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)
