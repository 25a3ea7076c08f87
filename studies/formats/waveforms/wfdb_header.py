"""A WFDB header, read strictly: the library passes over what it cannot parse and fills in defaults."""

import re
from dataclasses import dataclass

from studies.errors import InputError
from studies.formats.text import decode
from studies.formats.waveforms.limits import check_files, check_size
from studies.formats.waveforms.trace import UNCALIBRATED, damaged

NO_FILE = "~"

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_DECIMAL})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s.*)?)?)?",
    re.ASCII,
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<storage>(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?)"
    rf"(?:\s+(?P<gain>-?{_DECIMAL})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S*))?"
    r"(?P<integers>(?:\s+-?\d+(?!\S)){0,5})(?:\s+(?P<name>.*))?)?",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Signal:
    name: str
    unit: str
    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    first_value: int
    checksum: int


@dataclass(frozen=True, slots=True)
class Header:
    rate_hz: float | None  # of frames
    frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]  # each one's name and frames

    @property
    def signal_files(self) -> list[str]:
        return list(dict.fromkeys(signal.file for signal in self.signals if signal.file != NO_FILE))

    @property
    def segment_files(self) -> list[str]:
        return list(dict.fromkeys(f"{name}.hea" for name, _ in self.segments if name != NO_FILE))


def is_wfdb_header(text: bytes) -> bool:
    lines = _lines(text[:2000].decode(errors="ignore"))
    return len(lines) > 1 and bool(_RECORD.fullmatch(lines[0]) and re.match(r"[-\w]+\.(dat|mat)\s+\d", lines[1]))


def parse_header(name: str, content: bytes) -> Header:
    first, *lines = _lines(decode(name, content)[0]) or [""]
    record = _fields(name, _RECORD, first)
    check_size(name, channels=int(record["signals"]))
    check_files(name, len(lines))
    expected = int(record["segments"] or record["signals"])
    if len(lines) != expected:
        raise damaged(name, "WFDB", f"its header announces {expected} signals or segments and lists {len(lines)}")
    rate_hz, frames = float(record["rate"]) if record["rate"] else None, int(record["frames"] or 0) or None
    if not record["segments"]:
        return Header(rate_hz, frames, tuple(_signal(name, line) for line in lines), ())
    segments = [_fields(name, re.compile(r"(\S+)\s+(\d+)", re.ASCII), line) for line in lines]
    return Header(rate_hz, frames, (), tuple((_beside(name, each[1]), int(each[2])) for each in segments))


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]


def _fields(name: str, pattern: re.Pattern[str], line: str) -> re.Match[str]:
    if len(line) > 1000 or not (found := pattern.fullmatch(line)):
        raise damaged(name, "WFDB", f"{line[:60]!r} is not a line of a header")
    return found


def _beside(name: str, file: str) -> str:
    if file != NO_FILE and not re.fullmatch(r"\w[-\w.+]*", file):
        raise InputError(f"{name}: the header names {file[:60]!r}; only files in its own folder are read")
    return file


def _signal(name: str, line: str) -> Signal:
    found = _fields(name, _SIGNAL, line)
    _, zero, first_value, checksum, _ = [*map(int, (found["integers"] or "").split()), *[None] * 5][:5]
    gain = float(found["gain"] or 0)
    return Signal(
        name=found["name"] or "",
        unit=(found["unit"] or "") if gain else UNCALIBRATED,
        file=_beside(name, found["file"]),
        format=found["format"],
        per_frame=int(found["per_frame"] or 1) or 1,
        skew=int(found["skew"] or 0),
        offset=int(found["offset"] or 0),
        gain=gain or 200,  # the specification's stand-in
        baseline=int(found["baseline"] or zero or 0),
        first_value=(zero or 0) if first_value is None else first_value,
        checksum=checksum or 0,
    )
