"""gzip and zip, unpacked in memory and within the limits."""

import gzip
import io
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from studies.errors import InputError
from studies.formats.waveforms import limits

_MOST_DEFLATE_RATIO = 1032
_PIECE_BYTES = 1024**2


def is_gzip(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b\x08")


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def declared_size(file: IO[bytes]) -> int:
    """A file's size, or what it says that it unpacks to if it is a gzip."""
    file.seek(0)
    start, size = file.read(4), file.seek(0, io.SEEK_END)
    if not is_gzip(start):
        return size
    file.seek(max(0, size - 4))
    return max(size, int.from_bytes(file.read(4), "little"))


def gunzipped(name: str, content: bytes) -> bytes:
    # The last four bytes give the size, unless the file is cut short or made of several parts.
    if limits.MOST_UNPACKED_BYTES < int.from_bytes(content[-4:], "little") < _MOST_DEFLATE_RATIO * len(content):
        raise InputError(
            f"{name}: it is cut short, or unpacks to over the limit of {limits.MOST_UNPACKED_BYTES:,} bytes"
        )
    out = io.BytesIO()
    with gzip.open(io.BytesIO(content)) as file:
        while piece := file.read(_PIECE_BYTES):
            limits.check_bytes(name, out.tell() + len(piece))
            out.write(piece)
    return out.getvalue()


def zip_members(name: str, content: bytes) -> tuple[list[str], Callable[[str], bytes]]:
    """The paths of the files, without those that an operating system adds, and a function that unpacks one."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_files(name, len(archive.infolist()))
    limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
    members = {}
    for member in archive.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if member.is_dir() or path.name.startswith(".") or path.name in ("Thumbs.db", "desktop.ini"):
            continue
        if str(path) in members:
            raise InputError(f"{name}: it holds two files named {path}")
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name}: {path} has a password or an unusual compression; pack it as an ordinary zip")
        # A damaged directory can hide the files that follow within this one's comment.
        if b"PK\x01\x02" in member.comment:
            raise zipfile.BadZipFile("its directory is broken")
        members[str(path)] = member

    def read(path: str) -> bytes:
        with archive.open(members[path]) as file:
            return file.read(members[path].file_size + 1)  # never more than it declares

    return list(members), read
