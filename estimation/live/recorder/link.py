"""The recorder's side of the API."""

import json
import time
import uuid
from dataclasses import asdict
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from estimation.live.recorder.backlog import Batch
from estimation.live.tail import as_json_numbers
from studies.errors import InputError

_TIMEOUT_S = 5
_TRY_AGAIN = (408, 429)


class OutageError(Exception):
    """The same batch may be taken later."""


class _NoRedirects(HTTPRedirectHandler):
    """The token goes to the given address and nowhere else."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Link:
    def __init__(self, site: str, token: str) -> None:
        if not _is_address(site):
            raise InputError(f"--site {site}: give the site's address, starting with https:// or http://")
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("put a device's token, from the study's Devices page, in BPVALIDATE_TOKEN or --token")
        self.url, self.stream = f"{site.rstrip('/')}/api/v1/live/", uuid.uuid4().hex
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        self._opener = build_opener(_NoRedirects)

    def send(self, batch: Batch) -> None:
        """Returns only once the site has counted every sample."""
        channels = [
            {**asdict(each.lead), "first": each.first, "samples": as_json_numbers(each.samples)}
            for each in batch.stretches
        ]
        body = {"stream": self.stream, "age_s": time.monotonic() - batch.read_at, "channels": channels}
        request = Request(self.url, json.dumps(body).encode(), self._headers)
        try:
            with self._opener.open(request, timeout=_TIMEOUT_S) as response:
                counts = json.load(response)["next"]
            if any(count < each.end for count, each in zip(counts, batch.stretches, strict=True)):
                raise OutageError("it did not count every sample")
        except HTTPError as error:
            if error.code >= 500 or error.code in _TRY_AGAIN:
                raise OutageError(f"status {error.code}") from error
            raise InputError(f"{self.url} refused the stream with status {error.code}: {_detail(error)}") from error
        except (OSError, HTTPException) as error:
            raise OutageError(str(getattr(error, "reason", error))) from error
        except (ValueError, KeyError, TypeError) as error:  # as from a network's sign-in page
            raise OutageError("something else answered") from error


def _is_address(site: str) -> bool:
    try:
        parts = urlsplit(site)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _detail(error: HTTPError) -> str:
    try:
        answer = json.load(error)
        return str(answer.get("detail", answer))[:500]
    except (OSError, HTTPException, ValueError, AttributeError):
        return f"it points to {error.headers['Location']}" if error.headers["Location"] else str(error.reason)
