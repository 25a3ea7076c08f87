"""Read every recording that a table names, before anything is stored."""

import hashlib
import io
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from studies.errors import InputError
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.recording_sources import Source
from studies.formats.tables.session_layout import ARTERIAL_WINDOW_S
from studies.formats.tables.study_table import StudyTable
from studies.formats.waveform_files import packed_from, parse_waveform
from studies.formats.waveforms.waveform import Waveform


@dataclass(frozen=True, slots=True)
class RecordingFacts:
    sha256: str
    size_bytes: int
    duration_s: float
    channels: list[dict[str, object]]


def content_of(name: RecordingName, source: Source) -> bytes:
    """The one file to store for a recording."""
    return packed_from(name.path, source)


def parse_recording(name: RecordingName, content: bytes) -> Waveform:
    return parse_waveform(name.path, content, rate_hz=name.rate_hz, signal=name.signal, known_kinds=dict(name.kinds))


def inspect_recording(name: RecordingName, content: bytes) -> RecordingFacts:
    waveform = parse_recording(name, content)
    sha256 = hashlib.sha256(content).hexdigest()
    return RecordingFacts(sha256, len(content), waveform.duration_s, describe_channels(waveform))


def declared_size(file: IO[bytes]) -> int:
    """How large a file says that it is when unpacked, found without unpacking it."""
    file.seek(0)
    start, size = file.read(4), file.seek(0, io.SEEK_END)
    if start.startswith(b"\x1f\x8b") and size > 4:
        file.seek(-4, io.SEEK_END)
        return max(size, int.from_bytes(file.read(4), "little"))
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):
        if start == b"PK\x03\x04":
            return max(size, sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
    return size


def describe_channels(waveform: Waveform) -> list[dict[str, object]]:
    return [
        {"name": channel.name, "kind": channel.kind, "rate_hz": channel.rate_hz, "samples": len(channel.samples)}
        for channel in waveform.channels
    ]


def inspect_recordings(table: StudyTable, source: Source) -> dict[RecordingName, RecordingFacts]:
    facts: dict[RecordingName, RecordingFacts] = {}
    problems = []
    for reading in (reading for session in table.sessions for reading in session.readings):
        for use in reading.recordings:
            try:
                if use.name not in facts:
                    facts[use.name] = inspect_recording(use.name, content_of(use.name, source))
                _check_use(reading, use, facts[use.name])
            except InputError as error:
                problems.append(describe_cell(table.name, reading.row, table.headers["recording"], str(error)))
    if problems:
        raise InputError(*problems)
    return facts


def _check_use(reading: Reading, use: RecordingUse, facts: RecordingFacts) -> None:
    kinds, path = {channel["kind"] for channel in facts.channels}, use.name.path
    if kinds == {None}:
        names = ", ".join(str(channel["name"]) for channel in facts.channels)
        raise InputError(f"{path}: no channel ({names}) is of a known kind; fill in the column signal or channels")
    if reading.from_arterial_waveform and use is reading.recordings[0] and "abp" not in kinds:
        raise InputError(f"{path}: the row has no reference values, and the file no channel named ABP or ART")
    end_s = use.window_s[1] if use.window_s else ARTERIAL_WINDOW_S * reading.splits_into_windows
    if round(facts.duration_s, 3) < end_s:
        raise InputError(f"{path}: it lasts {facts.duration_s:g} s, too short for a window that ends at {end_s:g} s")
