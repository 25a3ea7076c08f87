"""Source files, stored under their SHA-256 and checked against it when read."""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from studies.errors import StorageError

logger = logging.getLogger(__name__)


class DamagedFileError(OSError):
    pass


class StoreUnreachableError(OSError):
    """The file store gave no answer, or refused to be read. That says nothing about any file in it."""


def store(content: bytes | Path) -> str:
    with File(content.open("rb")) if isinstance(content, Path) else ContentFile(content) as file:
        return store_file(file)


def store_chunks(chunks: Iterable[bytes]) -> str:
    with TemporaryFile() as file:
        file.writelines(chunks)
        return store_file(File(file, "chunks"))


def store_file(file: File) -> str:
    """In chunks, whatever its size."""
    sha256 = sha256_of(file)
    # Written even if it is there, so that sending a file again mends a damaged copy.
    save_as(_name(sha256), file)
    return sha256


def save_as(name: str, file: File) -> None:
    try:
        default_storage.save(name, file)
    except Exception as error:  # each kind of storage has exceptions of its own
        cause = getattr(error, "strerror", None) or type(error).__name__
        logger.error("The file store refused a write: %s", cause)
        raise StorageError(
            f"The file store refused the file ({cause}), so nothing was saved. Try again later."
        ) from error


def all_stored() -> Iterator[str]:
    with suppress(FileNotFoundError):
        for folder in (each for each in default_storage.listdir("")[0] if len(each) == 2):
            yield from (name for name in default_storage.listdir(folder)[1] if len(name) == 64)


def sha256_of(file: File) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


def open_unchecked(sha256: str) -> File:
    try:
        return default_storage.open(_name(sha256))
    except FileNotFoundError:
        raise DamagedFileError(f"the stored file {sha256} is missing") from None


def open_checked(sha256: str) -> File:
    file = open_unchecked(sha256)
    if sha256_of(file) != sha256:
        file.close()
        raise DamagedFileError(f"the stored file {sha256} no longer matches its checksum")
    file.seek(0)
    return file


def load(sha256: str) -> bytes:
    with open_checked(sha256) as file:
        return file.read()


def _name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"
