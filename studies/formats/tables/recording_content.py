"""The one file to store for a recording that a table names. A large upload never enters this process's memory."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from studies.errors import InputError
from studies.formats.tables.recording_sources import Source, StreamedSource
from studies.formats.waveform_files import packed_from
from studies.formats.waveforms import limits
from studies.formats.waveforms.reader_process import PATIENT


class _LargeError(Exception):
    """Not an InputError, which would mean that the file is absent."""


@contextmanager
def content_of(name: str, source: Source) -> Iterator[bytes | Path]:
    """Its bytes, or a temporary file that has them."""
    if not isinstance(source, StreamedSource):
        yield packed_from(name, source)
    elif (content := _packed_if_small(name, source)) is not None:
        yield content
    else:
        with TemporaryDirectory(prefix="bpvalidate-") as folder:
            yield _packed_on_disk(name, source, Path(folder))


def _packed_if_small(name: str, source: StreamedSource) -> bytes | None:
    size = 0

    def read(path: str) -> bytes:
        nonlocal size
        chunks = []
        for chunk in source.chunks(path):
            size += len(chunk)
            if size > limits.FOR_A_PAGE.unpacked_bytes:
                raise _LargeError
            chunks.append(chunk)
        return b"".join(chunks)

    try:
        return packed_from(name, read)
    except _LargeError:
        return None


def _packed_on_disk(name: str, source: StreamedSource, folder: Path) -> Path:
    copies: dict[str, Path] = {}
    size = 0

    def copy(path: str) -> bytes:
        """Only WFDB's headers are needed to learn which other files belong to the recording."""
        nonlocal size
        target = folder / str(len(copies))
        with target.open("wb") as file:
            file.writelines(source.chunks(path))
        copies[path] = target
        size += target.stat().st_size
        with limits.within(None):
            limits.check_bytes(name, size)
        if not path.lower().endswith(".hea"):
            return b""
        limits.check_bytes(name, target.stat().st_size)
        return target.read_bytes()

    with limits.within(limits.FOR_A_PAGE):
        is_record = bool(packed_from(name, copy))
    if not is_record:
        return copies[name]
    PATIENT.call(name, _pack, name, copies, folder / "record")
    return folder / "record"


def _pack(name: str, copies: Mapping[str, Path], target: Path) -> None:
    def read(path: str) -> bytes:
        if path not in copies:
            raise InputError(f"{path}: not among the uploads")
        return copies[path].read_bytes()

    target.write_bytes(packed_from(name, read))
