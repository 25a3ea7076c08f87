"""WFDB records. The wfdb library sees only a scratch copy, under names that the header did not choose."""

import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.trace import Block, Trace, damaged, joined
from studies.formats.waveforms.wfdb_header import NO_FILE, Header, Signal, parse_header
from studies.formats.waveforms.wfdb_plain import MISSING, is_plain, plain_counts

Read = Callable[[str], bytes]

_BITS = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12, "310": 32 / 3, "311": 32 / 3}
_FLAC = ("508", "516", "524")


def read_record(name: str, header: Header, read: Read) -> list[Trace]:
    """`read` gives the files beside the header."""
    return _segmented(name, header, read) if header.segments else _single(name, header, read)


def _segmented(name: str, header: Header, read: Read) -> list[Trace]:
    total = sum(frames for _, frames in header.segments)
    if header.frames not in (None, total) or not header.rate_hz:
        raise damaged(name, "WFDB", "its rate is missing, or its segments do not add up to its length")
    parts = {file: parse_header(f"{name}, {file}", read(file)) for file in header.segment_files}
    widths = {key: x.per_frame for part in parts.values() for key, x in zip(_keys(part), part.signals, strict=True)}
    check_size(name, channels=len(widths), samples=total * sum(widths.values()), duration_s=total / header.rate_hz)

    found: dict[tuple[str, int], tuple[Trace, list[Block]]] = {}
    start = 0
    for segment, frames in header.segments:
        if segment != NO_FILE and frames:  # a segment without frames only lists the signals
            part = parts[f"{segment}.hea"]
            if part.segments or part.frames not in (None, frames) or part.rate_hz != header.rate_hz:
                raise damaged(name, "WFDB", f"segment {segment} does not match the record's rate or length")
            traces = _single(f"{name}, segment {segment}", replace(part, frames=frames), read)
            for key, trace in zip(_keys(part), traces, strict=True):
                first, blocks = found.setdefault(key, (trace, []))
                if (trace.rate_hz, trace.unit.casefold()) != (first.rate_hz, first.unit.casefold()):
                    raise InputError(f"{name}: {trace.name} changes its rate or unit in segment {segment}")
                blocks.append(Block(start / header.rate_hz, trace.samples))
        start += frames
    return joined(name, [found[key] for key in widths if key in found], total / header.rate_hz)


def _keys(header: Header) -> list[tuple[str, int]]:
    """Segments may order their signals differently, so a signal is known by its name."""
    seen: Counter[str] = Counter()
    keys = []
    for signal in header.signals:
        seen[signal.name] += 1
        keys.append((signal.name, seen[signal.name]))
    return keys


def _single(name: str, header: Header, read: Read) -> list[Trace]:
    width = sum(signal.per_frame for signal in header.signals)
    check_size(name, samples=(header.frames or 0) * width)
    samples: dict[int, np.ndarray] = {}
    for file in header.signal_files:
        signals = {index: signal for index, signal in enumerate(header.signals) if signal.file == file}
        content = read(file)
        frames = _frames(name, file, [*signals.values()], len(content), header.frames)
        check_size(name, samples=(frames + max(signal.skew for signal in signals.values())) * width)
        samples |= dict(zip(signals, _samples(name, [*signals.values()], content, frames), strict=True))
    return [
        Trace(
            signal.name,
            samples[index] if index in samples else np.full((header.frames or 0) * signal.per_frame, np.nan),
            header.rate_hz and header.rate_hz * signal.per_frame,
            signal.unit,
        )
        for index, signal in enumerate(header.signals)
    ]


def _frames(name: str, file: str, signals: list[Signal], size: int, announced: int | None) -> int:
    storage = signals[0]
    if storage.format in _FLAC and announced:
        return announced
    if storage.format not in _BITS:
        raise InputError(f"{name}: {file} has storage format {storage.format}, which is unknown or needs a length")
    held = int(8 * (size - storage.offset) / (_BITS[storage.format] * sum(x.per_frame for x in signals)) + 1e-6)
    if held < (announced or 1):
        raise damaged(name, "WFDB", f"{file} holds {max(held, 0)} of {announced or 'its'} frames")
    return announced or held


def _samples(name: str, signals: list[Signal], content: bytes, frames: int) -> list[np.ndarray]:
    """The physical values of the signals that share one file."""
    if is_plain(signals):
        stored = plain_counts(signals, content, frames)
        values = [each.astype(float) for each in stored]
        for counts, each in zip(stored, values, strict=True):
            each[counts == MISSING[signals[0].format]] = np.nan
    else:
        stored, values = _by_library(signals, content, frames)
    for signal, counts in zip(signals, stored, strict=True):
        if len(counts) != frames * signal.per_frame:
            raise damaged(name, "WFDB", f"{signal.file} ends early")
        # Writers that compute no checksum put 0, and a skew moves samples out of the sum.
        if signal.checksum and not signal.skew and (int(counts.sum(dtype=np.int64)) - signal.checksum) % 65536:
            raise damaged(name, "WFDB", f"the samples of {signal.name or signal.file} do not match their checksum")
    for signal, each in zip(signals, values, strict=True):
        each -= signal.baseline
        each /= signal.gain
    return values


def _by_library(signals: list[Signal], content: bytes, frames: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The counts, and the same with NaN for the format's mark of a missing sample."""
    import wfdb

    lines = [f"r {len(signals)} 1 {frames}"]
    for index, x in enumerate(signals):
        lines.append(f"r.dat {x.format}x{x.per_frame}:{x.skew}+{x.offset} 1(0) 0 0 {x.first_value} 0 0 s{index}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "r.hea").write_text("\n".join(lines))
        Path(folder, "r.dat").write_bytes(content)
        record = wfdb.rdrecord(str(Path(folder, "r")), physical=False, smooth_frames=False)
    return record.e_d_signal, record.dac(expanded=True)
