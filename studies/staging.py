"""Uploaded files that wait while a person looks at the import's preview."""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage

from studies import files

_FOLDER = "staging"
_KEPT_S = 24 * 3600


def stage(uploads: Sequence[File]) -> str:
    _discard_old()
    token = f"{int(time.time())}-{secrets.token_hex(8)}"
    for index, upload in enumerate(uploads):
        files.save_as(f"{_FOLDER}/{token}.{index}", upload)
    return token


@contextmanager
def opened(token: str, count: int) -> Iterator[list[IO[bytes]]]:
    with ExitStack() as stack:
        yield [stack.enter_context(default_storage.open(f"{_FOLDER}/{token}.{index}")) for index in range(count)]


def is_staged(token: str) -> bool:
    return default_storage.exists(f"{_FOLDER}/{token}.0")


def discard(token: str, count: int) -> None:
    for index in range(count):
        default_storage.delete(f"{_FOLDER}/{token}.{index}")


def _discard_old() -> None:
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(_FOLDER)[1]:
            staged_at = name.partition("-")[0]
            if staged_at.isdigit() and time.time() - int(staged_at) > _KEPT_S:
                default_storage.delete(f"{_FOLDER}/{name}")
