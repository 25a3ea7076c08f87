"""Where the recordings that a table names come from, and the check of them all before anything is stored."""

import hashlib
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from studies.errors import InputError
from studies.formats.layout import ARTERIAL_WINDOW_S
from studies.formats.reading_columns import Reading, RecordingName
from studies.formats.sheets import describe_cell
from studies.formats.study_table import StudyTable
from studies.formats.text import read_bytes
from studies.formats.waveform import Waveform
from studies.formats.waveform_files import parse_waveform

MOST_RECORDING_BYTES = 1024**3

Source = Callable[[str], bytes]


@dataclass(frozen=True, slots=True)
class RecordingFacts:
    sha256: str
    size_bytes: int
    duration_s: float
    channels: list[dict[str, object]]


def folder_source(folder: Path) -> Source:
    return lambda path: read_bytes(folder / path)


def upload_source(uploads: Mapping[str, IO[bytes]]) -> Source:
    """Uploaded files and the members of uploaded zips. A table's paths never reach this machine's disk."""
    readers: dict[PurePosixPath, Callable[[], bytes]] = {}
    for name, upload in uploads.items():
        readers |= _zip_readers(name, upload) if name.lower().endswith(".zip") else _file_reader(name, upload)

    def read(path: str) -> bytes:
        wanted = PurePosixPath(path).parts
        matches = [each for each in readers if each.parts == wanted] or [
            each for each in readers if each.parts[-len(wanted) :] == wanted or each.parts == wanted[-len(each.parts) :]
        ]
        if len(matches) != 1:
            raise InputError(f"{path}: {'several uploaded files match' if matches else 'not among the uploads'}")
        if claimed.setdefault(matches[0], wanted) != wanted:
            raise InputError(f"{path}: another folder has a file of this name; upload the folders as a zip")
        return readers[matches[0]]()

    claimed: dict[PurePosixPath, tuple[str, ...]] = {}
    return read


def _file_reader(name: str, upload: IO[bytes]) -> dict[PurePosixPath, Callable[[], bytes]]:
    def read() -> bytes:
        upload.seek(0)
        return upload.read()

    return {PurePosixPath(name): read}


def _zip_readers(name: str, upload: IO[bytes]) -> dict[PurePosixPath, Callable[[], bytes]]:
    try:
        archive = zipfile.ZipFile(upload)
    except zipfile.BadZipFile as error:
        raise InputError(f"{name}: this is not a zip file") from error

    def reader(member: zipfile.ZipInfo) -> Callable[[], bytes]:
        def read() -> bytes:
            if member.file_size > MOST_RECORDING_BYTES:
                raise InputError(f"{member.filename}: over the limit of {MOST_RECORDING_BYTES:,} bytes")
            try:
                return archive.read(member)
            except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
                raise InputError(f"{name}: {member.filename} cannot be unpacked ({error})") from error

        return read

    return {
        PurePosixPath(member.filename.replace("\\", "/")): reader(member)
        for member in archive.infolist()
        if not member.is_dir()
    }


def inspect_recording(name: RecordingName, content: bytes) -> RecordingFacts:
    waveform = parse_waveform(name.path, content, rate_hz=name.rate_hz, signal=name.signal)
    if not any(channel.kind for channel in waveform.channels):
        names = ", ".join(channel.name for channel in waveform.channels)
        raise InputError(f"{name.path}: no channel ({names}) is of a known kind; give the signal, or a header")
    return RecordingFacts(
        hashlib.sha256(content).hexdigest(), len(content), waveform.duration_s, describe_channels(waveform)
    )


def describe_channels(waveform: Waveform) -> list[dict[str, object]]:
    return [
        {
            "name": channel.name,
            "kind": channel.kind,
            "rate_hz": channel.rate_hz,
            "samples": len(channel.samples),
        }
        for channel in waveform.channels
    ]


def inspect_recordings(table: StudyTable, source: Source) -> dict[RecordingName, RecordingFacts]:
    facts: dict[RecordingName, RecordingFacts] = {}
    problems = []
    for reading in (reading for session in table.sessions for reading in session.readings):
        for name in reading.recordings:
            try:
                if name not in facts:
                    facts[name] = inspect_recording(name, source(name.path))
                _check_arterial(reading, name, facts[name])
            except InputError as error:
                problems.append(describe_cell(table.name, reading.row, "recording", str(error)))
    if problems:
        raise InputError(*problems)
    return facts


def _check_arterial(reading: Reading, name: RecordingName, facts: RecordingFacts) -> None:
    if not reading.from_arterial_waveform:
        return
    if not any(channel["kind"] == "abp" for channel in facts.channels):
        raise InputError(f"{name.path}: the row has no reference values, and the file no channel named ABP or ART")
    if round(facts.duration_s, 3) < ARTERIAL_WINDOW_S:
        raise InputError(f"{name.path}: {facts.duration_s:g} s is shorter than one {ARTERIAL_WINDOW_S} s window")
