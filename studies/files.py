"""Source files, stored under their SHA-256 and checked against it when read."""

import hashlib

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage


class DamagedFileError(OSError):
    pass


def store(content: bytes) -> str:
    return store_file(ContentFile(content))


def store_file(file: File) -> str:
    """In chunks, whatever its size."""
    sha256 = sha256_of(file)
    # Written even if it is there, so that sending a file again mends a damaged copy.
    default_storage.save(_name(sha256), file)
    return sha256


def sha256_of(file: File) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


def open_checked(sha256: str) -> File:
    try:
        file = default_storage.open(_name(sha256))
    except FileNotFoundError:
        raise DamagedFileError(f"the stored file {sha256} is missing") from None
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
