"""Source files, stored under their SHA-256 and checked against it when read."""

import hashlib

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage


class DamagedFileError(OSError):
    pass


def store(content: bytes) -> str:
    sha256 = hashlib.sha256(content).hexdigest()
    # Written even if it is there, so that sending a file again mends a damaged copy.
    default_storage.save(_name(sha256), ContentFile(content))
    return sha256


def load(sha256: str) -> bytes:
    with default_storage.open(_name(sha256)) as file:
        content = file.read()
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DamagedFileError(f"the stored file {sha256} no longer matches its checksum")
    return content


def _name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"
