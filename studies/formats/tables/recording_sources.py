"""Where the recordings that a table names come from."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import IO

from studies.errors import InputError
from studies.formats.text import read_bytes

MOST_RECORDING_BYTES = 1024**3

Source = Callable[[str], bytes]
_Readers = dict[PurePosixPath, Callable[[], bytes]]


def folder_source(folder: Path) -> Source:
    return lambda path: read_bytes(folder / path)


def upload_source(uploads: Mapping[str, IO[bytes]]) -> Source:
    """Uploaded files and the members of uploaded zips. A table's paths never reach this machine's disk."""
    readers: _Readers = {}
    for name, upload in uploads.items():
        readers[PurePosixPath(name)] = _file_reader(upload)
        if name.lower().endswith(".zip"):
            members = zip_readers(name, upload)
            if twice := next(iter(members.keys() & readers.keys()), None):
                raise InputError(f"{name}: {twice} is among the uploads twice")
            readers |= members
    by_name: dict[str, list[PurePosixPath]] = {}
    for each in readers:
        by_name.setdefault(each.name, []).append(each)
    claimed: dict[PurePosixPath, tuple[str, ...]] = {}

    def read(path: str) -> bytes:
        wanted, namesakes = PurePosixPath(path).parts, by_name.get(PurePosixPath(path).name, [])
        matches = [each for each in namesakes if each.parts == wanted] or [
            each
            for each in namesakes
            if each.parts[-len(wanted) :] == wanted or each.parts == wanted[-len(each.parts) :]
        ]
        if len(matches) != 1:
            raise InputError(f"{path}: {'several uploaded files match' if matches else 'not among the uploads'}")
        if claimed.setdefault(matches[0], wanted) != wanted:
            raise InputError(f"{path}: another folder has a file of this name; upload the folders as a zip")
        return readers[matches[0]]()

    return read


def _file_reader(upload: IO[bytes]) -> Callable[[], bytes]:
    def read() -> bytes:
        upload.seek(0)
        return upload.read()

    return read


def zip_readers(name: str, file: IO[bytes]) -> _Readers:
    """Members are read into memory by name, never unpacked onto the disk."""
    try:
        archive = zipfile.ZipFile(file)
    except zipfile.BadZipFile as error:
        raise InputError(f"{name}: this is not a zip file") from error

    def reader(member: zipfile.ZipInfo) -> Callable[[], bytes]:
        def read() -> bytes:
            if member.file_size > MOST_RECORDING_BYTES:
                raise InputError(f"{member.filename}: over the limit of {MOST_RECORDING_BYTES:,} bytes")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # these unpack without a bound
                raise InputError(f"{name}: {member.filename} has an unusual compression; pack it as an ordinary zip")
            try:
                with archive.open(member) as packed:
                    return packed.read(member.file_size + 1)  # never more than it declares
            except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
                raise InputError(f"{name}: {member.filename} cannot be unpacked ({error})") from error

        return read

    return {
        PurePosixPath(each.filename.replace("\\", "/")): reader(each)
        for each in archive.infolist()
        if not each.is_dir()
    }
