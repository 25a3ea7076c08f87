"""EDF, EDF+ and BDF, through edfio."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.trace import UNCALIBRATED, Block, Trace, damaged, joined
from studies.formats.waveforms.waveform import FloatArray

_BDF_MARK = b"\xffBIOSEMI"
_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)\x14\x14")


@dataclass(frozen=True, slots=True)
class _Records:
    count: int
    duration_s: float
    starts: range  # in bytes
    onset_at: int | None  # where in a record its time is written


def is_edf(content: bytes) -> bool:
    is_marked = content.startswith((b"0       ", _BDF_MARK))
    return is_marked and (content[:1] != b"0" or (len(content) >= 256 and b"\n" not in content[168:256]))


def read_edf(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    import edfio

    records = _records(name, content)
    read = edfio.read_bdf if content.startswith(_BDF_MARK) else edfio.read_edf
    # edfio warns of what _records has refused or allowed.
    with warnings.catch_warnings(action="ignore"):
        traces = [_trace(signal) for signal in read(content, header_encoding="latin-1").signals]
    onsets_s = _onsets_s(name, content, records)
    if onsets_s is None or not traces:
        return traces
    # Onsets are rounded, so only a delay of half a sample or more is a gap.
    fastest_hz = max(trace.rate_hz or 0 for trace in traces)
    firsts = np.flatnonzero(np.abs(np.diff(onsets_s, prepend=-np.inf) - records.duration_s) >= 0.5 / fastest_hz)
    channels = []
    for trace in traces:
        pieces = np.split(trace.samples, firsts[1:] * (len(trace.samples) // records.count))
        channels.append((trace, [Block(onsets_s[first], piece) for first, piece in zip(firsts, pieces, strict=True)]))
    if len(firsts) == 1:
        return traces
    return joined(name, channels, onsets_s.max() + records.duration_s)


def _records(name: str, content: bytes) -> _Records:
    """edfio reads what there is of a truncated file, so the header is checked against the size first."""
    signals, count, duration_s = int(content[252:256]), int(content[236:244]), float(content[244:252])
    header_bytes = 256 * (signals + 1)
    if signals < 1 or int(content[184:192]) != header_bytes or len(content) < header_bytes:
        raise damaged(name, "EDF", "its header is incomplete")
    sample_bytes = 3 if content.startswith(_BDF_MARK) else 2
    lengths = [int(content[at : at + 8]) for at in range(256 + 216 * signals, 256 + 224 * signals, 8)]
    notes = [index for index in range(signals) if content.startswith(b"DF Annotations", 257 + 16 * index)]
    if min(lengths) < 0 or not sum(lengths) or not (duration_s > 0 or len(notes) == signals):
        raise damaged(name, "EDF", "its records have no length")
    record_bytes = sample_bytes * sum(lengths)
    found, rest = divmod(len(content) - header_bytes, record_bytes)
    if rest or count not in (found, -1):  # a recorder writes -1 until it closes the file
        raise damaged(
            name, "EDF", f"its header announces {count} records, and it holds {found + rest / record_bytes:g}"
        )
    check_size(name, channels=signals - len(notes), samples=found * sum(lengths), duration_s=found * duration_s)
    onset_at = sample_bytes * sum(lengths[: notes[0]]) if notes else None
    return _Records(found, duration_s, range(header_bytes, len(content), record_bytes), onset_at)


def _trace(signal: Any) -> Trace:
    is_scaled = signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    if not np.isfinite([signal.physical_min, signal.physical_max]).all():
        raise ValueError(f"the range of {signal.label} is not a number")
    unit = signal.physical_dimension if is_scaled else UNCALIBRATED
    return Trace(signal.label, np.array(signal.data), signal.sampling_frequency, unit)


def _onsets_s(name: str, content: bytes, records: _Records) -> FloatArray | None:
    """When each record starts, from the first. None if they simply follow each other."""
    found = [] if records.onset_at is None else [_ONSET.match(content, at + records.onset_at) for at in records.starts]
    onsets_s = np.array([float(each[1]) for each in found if each])
    if records.count and len(onsets_s) == records.count and (np.diff(onsets_s) > 0).all():
        return onsets_s - onsets_s[0]
    if records.count and content[193:197] == b"DF+D":
        raise damaged(name, "EDF", "it is discontinuous, and its records' times are missing or out of order")
    return None
