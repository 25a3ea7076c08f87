"""Who may send how large a body, and where. It is decided from a request's headers alone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.backends.db import SessionStore
from django.db import Error as DatabaseError
from django.db import close_old_connections
from django.http import parse_cookie
from django.urls import Resolver404, resolve
from rest_framework.exceptions import AuthenticationFailed

from estimation.estimators.frozen import LARGEST_FILE_BYTES
from studies.api.authentication import BearerAuthentication
from studies.api.errors import DATABASE_UNREACHABLE
from studies.api.limits import FORM_BYTES, MOST_JSON_BYTES, SEND_A_FILE, SPLIT_IT, too_large
from studies.formats.tables.recording_sources import MOST_RECORDING_BYTES
from studies.formats.tables.sizes import MOST_TABLE_BYTES

ANYONES_BYTES = 256 * 1024  # which stays in memory
_IMPORT = (4 * 1024**3, "Use the command import_study, which takes more.")
_RECORDING = (MOST_RECORDING_BYTES, SPLIT_IT)
# The routes that take large files, by name. Any other takes as much as JSON may have.
LARGE_FILES = {
    "api-recordings": _RECORDING,
    "measurement-recording": _RECORDING,
    "import": _IMPORT,
    "study-import": _IMPORT,
    "session-day-test": (MOST_TABLE_BYTES, "Is it the monitor's table?"),
    "frozen-add": (LARGEST_FILE_BYTES, "Is it a frozen model?"),
}


@dataclass(frozen=True, slots=True)
class Refusal:
    status: HTTPStatus
    content_type: str
    content: bytes


def admit(path: str, headers: Mapping[str, str], size: int) -> int | Refusal:
    """The most bytes that this body may have. `size` is what it declares, or has so far; `headers` are waitress's."""
    is_api = path.startswith("/api/")

    def refusal(status: HTTPStatus, message: str) -> Refusal:
        if not is_api:
            return Refusal(status, "text/plain; charset=utf-8", f"Nothing was stored. {message}".encode())
        answer = {"body": [message]} if status is HTTPStatus.REQUEST_ENTITY_TOO_LARGE else {"detail": message}
        return Refusal(status, "application/json", json.dumps(answer).encode())

    try:
        close_old_connections()  # as Django does before a request
        if not (_has_token(headers) if is_api and "AUTHORIZATION" in headers else _is_signed_in(headers)):
            if is_api:
                return refusal(HTTPStatus.UNAUTHORIZED, "The token is missing, is not known, or has been revoked.")
            return refusal(HTTPStatus.FORBIDDEN, "You are not signed in. Sign in, and send it again.")
    except DatabaseError:
        return refusal(HTTPStatus.SERVICE_UNAVAILABLE, DATABASE_UNREACHABLE)
    most_bytes, advice, beside_bytes = MOST_JSON_BYTES, SEND_A_FILE if is_api else "Is it the right file?", 0
    if headers.get("CONTENT_TYPE", "").lower().startswith("multipart/") and (large := LARGE_FILES.get(_route(path))):
        (most_bytes, advice), beside_bytes = large, FORM_BYTES
    if size > most_bytes + beside_bytes:
        return refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_large(size, most_bytes, advice))
    return most_bytes + beside_bytes


def _route(path: str) -> str:
    try:
        return resolve(path.removesuffix("/") + "/").url_name or ""  # without its slash, it is redirected
    except Resolver404:
        return ""


def _has_token(headers: Mapping[str, str]) -> bool:
    match headers["AUTHORIZATION"].split():
        case [keyword, token] if keyword.lower() == BearerAuthentication.keyword.lower():
            try:
                return bool(BearerAuthentication().authenticate_credentials(token))
            except AuthenticationFailed:
                return False
    return _is_signed_in(headers)  # a proxy in front may use the header for a password of its own


def _is_signed_in(headers: Mapping[str, str]) -> bool:
    return SESSION_KEY in SessionStore(parse_cookie(headers.get("COOKIE", "")).get(settings.SESSION_COOKIE_NAME))
