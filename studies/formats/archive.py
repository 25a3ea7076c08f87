"""An exported study: a zip of its table, recordings, settings and record, with checksums."""

import hashlib
import json
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from studies.errors import InputError
from studies.formats.tables.recording_sources import Source, folder_source, zip_readers

FORMAT_VERSION = 1
TABLE, SETTINGS, CHECKSUMS = "study.csv", "study.json", "SHA256SUMS"


@dataclass(frozen=True, slots=True)
class Archive:
    settings: dict[str, Any]
    members: list[str]
    read: Source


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

    def unchecked(member: str) -> bytes:
        if PurePosixPath(member) not in readers:
            raise InputError(f"{name}: {member} is missing")
        return readers[PurePosixPath(member)]()

    return _checked(name, unchecked)


def read_unpacked(folder: Path) -> Archive:
    return _checked(str(folder), folder_source(folder))


def _checked(name: str, unchecked: Source) -> Archive:
    """Each member is checked against its checksum as it is read."""
    lines = unchecked(CHECKSUMS).decode(errors="replace").splitlines()
    checksums = {member: sha256 for sha256, _, member in (line.partition("  ") for line in lines)}

    def read(member: str) -> bytes:
        content = unchecked(member)
        if hashlib.sha256(content).hexdigest() != checksums.get(member):
            raise InputError(f"{name}: {member} does not match its checksum, so it has changed since the export")
        return content

    try:
        settings = json.loads(read(SETTINGS))
        is_newer = settings["format_version"] > FORMAT_VERSION
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{name}: {SETTINGS} is not that of an exported study") from error
    if is_newer:
        raise InputError(f"{name}: it was exported by a later version of bpvalidate; upgrade to import it")
    return Archive(settings, list(checksums), read)
