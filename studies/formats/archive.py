"""An exported study: a zip of its table, recordings, settings and record, with checksums."""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from studies.errors import InputError
from studies.formats.tables.recording_sources import MOST_RECORDING_BYTES, StreamedSource, folder_source, zip_readers

FORMAT_VERSION = 1
TABLE, SETTINGS, CHECKSUMS = "study.csv", "study.json", "SHA256SUMS"
# The settings and the checksums are parsed in memory. Each may have so much, and more for each file that it lists.
_INDEX_BYTES, _INDEX_BYTES_PER_MEMBER = 32 * 1024**2, 300


@dataclass(frozen=True, slots=True)
class Archive:
    settings: dict[str, Any]
    members: list[str]
    read: StreamedSource


@dataclass(frozen=True, slots=True)
class Part:
    """What another app adds to an export."""

    settings: dict[str, Any]
    documents: dict[str, bytes]  # by path
    stored: dict[str, str]  # the SHA-256 of each path's stored file


def write_archive(file: IO[bytes], settings: dict[str, Any], members: Iterable[tuple[str, bytes]]) -> None:
    """`members` is consumed one at a time, so a large study need not fit in memory."""
    checksums = []
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, content: bytes) -> None:
            archive.writestr(name, content)
            checksums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")

        add(SETTINGS, json.dumps({"format_version": FORMAT_VERSION, **settings}, indent=1, default=str).encode())
        for name, content in members:
            add(name, content)
        archive.writestr(CHECKSUMS, "".join(checksums))


def is_archive(file: IO[bytes]) -> bool:
    """A workbook is a zip too, but has no study.json."""
    try:
        return SETTINGS in zipfile.ZipFile(file).namelist()
    except zipfile.BadZipFile:
        return False
    finally:
        file.seek(0)


def is_exported_table(path: Path, content: bytes) -> bool:
    """Whether it lies, unchanged, in an export that was unpacked."""
    try:
        checksums = path.with_name(CHECKSUMS).read_bytes()
    except OSError:
        return False
    return f"{hashlib.sha256(content).hexdigest()}  {TABLE}".encode() in checksums.splitlines()


def read_archive(name: str, file: IO[bytes]) -> Archive:
    readers = zip_readers(name, file)

    def unchecked(member: str) -> Iterator[bytes]:
        if PurePosixPath(member) not in readers:
            raise InputError(f"{name}: {member} is missing")
        return readers[PurePosixPath(member)]()

    return _checked(name, StreamedSource(unchecked), _INDEX_BYTES + _INDEX_BYTES_PER_MEMBER * len(readers))


def read_unpacked(folder: Path) -> Archive:
    read = folder_source(folder)
    return _checked(str(folder), StreamedSource(lambda member: iter([read(member)])), MOST_RECORDING_BYTES)


def _checked(name: str, unchecked: StreamedSource, most_index_bytes: int) -> Archive:
    """Each member is checked against its checksum as it is read."""
    lines = unchecked(CHECKSUMS, most_index_bytes).decode(errors="replace").splitlines()
    checksums = {member: sha256 for sha256, _, member in (line.partition("  ") for line in lines)}

    def chunks(member: str) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for chunk in unchecked.chunks(member):
            digest.update(chunk)
            yield chunk
        if digest.hexdigest() != checksums.get(member):
            raise InputError(f"{name}: {member} does not match its checksum, so it has changed since the export")

    read = StreamedSource(chunks)
    content = read(SETTINGS, most_index_bytes)
    try:
        settings = json.loads(content)
        is_newer = settings["format_version"] > FORMAT_VERSION
    except (ValueError, RecursionError, KeyError, TypeError) as error:
        raise InputError(f"{name}: {SETTINGS} is not that of an exported study") from error
    if is_newer:
        raise InputError(f"{name}: it was exported by a later version of bpvalidate; upgrade to import it")
    return Archive(settings, list(checksums), read)
