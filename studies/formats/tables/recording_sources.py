"""Where the recordings that a table names come from."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from studies.errors import InputError
from studies.formats.text import read_bytes

MOST_RECORDING_BYTES = 1024**3
_CHUNK_BYTES = 1024**2
# All that a zip unpacks to. Real recordings shrink far less, and what is unpacked takes room on the disk.
_ANY_ZIPS_BYTES, _MOST_SHRINKING = 2 * 1024**3, 100

Source = Callable[[str], bytes]
_Readers = dict[PurePosixPath, Callable[[], Iterator[bytes]]]


@dataclass(frozen=True, slots=True)
class StreamedSource:
    """A source that can also give a file piece by piece."""

    chunks: Callable[[str], Iterator[bytes]]

    def __call__(self, path: str, most_bytes: int = MOST_RECORDING_BYTES) -> bytes:
        content = io.BytesIO()
        for chunk in self.chunks(path):
            if content.tell() + len(chunk) > most_bytes:
                raise InputError(f"{path}: over the limit of {most_bytes:,} bytes")
            content.write(chunk)
        return content.getvalue()


def folder_source(folder: Path) -> Source:
    return lambda path: read_bytes(folder / path)


def upload_source(uploads: Mapping[str, IO[bytes]]) -> StreamedSource:
    """Uploaded files and the members of uploaded zips. A table's paths never reach this machine's disk."""
    readers: _Readers = {}
    for name, upload in uploads.items():
        readers[PurePosixPath(name)] = partial(_chunks_of, upload)
        if name.lower().endswith(".zip"):
            members = zip_readers(name, upload)
            if twice := next(iter(members.keys() & readers.keys()), None):
                raise InputError(f"{name}: {twice} is among the uploads twice")
            readers |= members
    by_name: dict[str, list[PurePosixPath]] = {}
    for each in readers:
        by_name.setdefault(each.name, []).append(each)
    claimed: dict[PurePosixPath, tuple[str, ...]] = {}

    def chunks(path: str) -> Iterator[bytes]:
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

    return StreamedSource(chunks)


def _chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while chunk := file.read(_CHUNK_BYTES):
        yield chunk


def zip_readers(name: str, file: IO[bytes]) -> _Readers:
    """Members are read by name, so no name in the zip is ever a path on the disk."""
    try:
        archive = zipfile.ZipFile(file)
    except zipfile.BadZipFile as error:
        raise InputError(f"{name}: this is not a zip file") from error
    unpacked_bytes = sum(each.file_size for each in archive.infolist())
    if unpacked_bytes > max(_ANY_ZIPS_BYTES, _MOST_SHRINKING * file.seek(0, io.SEEK_END)):
        raise InputError(f"{name}: it unpacks to {unpacked_bytes:,} bytes, over {_MOST_SHRINKING} times its size")

    def chunks(member: zipfile.ZipInfo) -> Iterator[bytes]:
        if member.file_size > MOST_RECORDING_BYTES:
            raise InputError(f"{member.filename}: over the limit of {MOST_RECORDING_BYTES:,} bytes")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # these unpack without a bound
            raise InputError(f"{name}: {member.filename} has an unusual compression; pack it as an ordinary zip")
        try:
            with archive.open(member) as packed:  # which never gives more than the member declares
                while chunk := packed.read(_CHUNK_BYTES):
                    yield chunk
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{name}: {member.filename} cannot be unpacked ({error})") from error

    return {
        PurePosixPath(each.filename.replace("\\", "/")): partial(chunks, each)
        for each in archive.infolist()
        if not each.is_dir()
    }
