"""S3 storage that gives up on a silent server, and says so in plain words."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

from studies.files import StoreUnreachableError

_CONNECT_S, _SILENCE_S, _ATTEMPTS = 3, 10, 2


@contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, Boto3Error, ClientError) as error:
        cause = error.response.get("Error", {}).get("Code") if isinstance(error, ClientError) else None
        raise StoreUnreachableError(
            f"The file store cannot be reached ({cause or type(error).__name__}). Try again later."
        ) from error


class BucketStorage(S3Storage):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        timeouts = Config(
            connect_timeout=_CONNECT_S,
            read_timeout=_SILENCE_S,
            retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
        )
        self.client_config: Config = self.client_config.merge(timeouts)

    @_reaching()
    def _open(self, name: str, mode: str = "rb") -> File:
        file = super()._open(name, mode)
        file.seek(0)  # downloads it, here rather than at some later read
        return file

    @_reaching()
    def exists(self, name: str) -> bool:
        return super().exists(name)

    @_reaching()
    def listdir(self, name: str) -> tuple[list[str], list[str]]:
        return super().listdir(name)

    @_reaching()
    def delete(self, name: str) -> None:
        super().delete(name)
