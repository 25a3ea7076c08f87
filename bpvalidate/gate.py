"""Waitress spools a whole body to disk before Django sees its request. Here a large one must first be admitted."""

import logging
import time
from http import HTTPStatus

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from bpvalidate.admission import ANYONES_BYTES, Refusal, admit

# Most clients read the answer only when they have sent everything, and would miss it if the connection closed.
_DISCARD_FOR_S = 60
_FAILURE = Refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "text/plain", b"The server failed.")
_HEADERS = {HTTPStatus.UNAUTHORIZED: "WWW-Authenticate: Bearer", HTTPStatus.SERVICE_UNAVAILABLE: "Retry-After: 5"}

logger = logging.getLogger(__name__)


class _Parser(HTTPRequestParser):
    admitted_bytes = ANYONES_BYTES

    @property
    def size(self) -> int:
        """A body that comes in chunks declares none."""
        return max(self.content_length, self.body_bytes_received)

    @property
    def needs_admission(self) -> bool:
        return self.headers_finished and self.size > self.admitted_bytes


class _Question:
    """A task for waitress's threads: it asks the database, which the loop that serves every socket must not do."""

    def __init__(self, channel: HTTPChannel, request: _Parser) -> None:
        self._channel, self._request = channel, request
        self.answer: int | Refusal | None = None

    def service(self) -> None:
        try:
            self.answer = admit(self._request.path, self._request.headers, self._request.size)
        except Exception:
            logger.exception("A request's headers could not be checked")
            self.answer = _FAILURE
        self._channel.server.pull_trigger()

    def cancel(self) -> None:
        self._channel.cancel()


class GatedChannel(HTTPChannel):
    parser_class = _Parser
    request: _Parser | None
    _question: _Question | None = None
    _discards_until: float | None = None

    def readable(self) -> bool:
        """The loop calls this before each read."""
        if not super().readable():
            return False
        if not (self.request and self.request.needs_admission):
            return True
        if self._question is None:
            self._question = _Question(self, self.request)
            self.server.add_task(self._question)
        answer = self._question.answer
        if answer is None:
            return False
        self._question = None
        if isinstance(answer, Refusal):
            self._refuse(self.request, answer)
        else:
            self.request.admitted_bytes = answer
            if self.request.expect_continue:
                self.send_continue()
        return True

    def send_continue(self) -> None:
        if not (self.request and self.request.needs_admission):
            super().send_continue()

    def received(self, data: bytes) -> bool:
        if self._discards_until is None:
            return super().received(data)
        self.will_close = time.monotonic() > self._discards_until
        return False

    def _refuse(self, request: _Parser, refusal: Refusal) -> None:
        request.close()
        self.request, self._discards_until = None, time.monotonic() + _DISCARD_FOR_S
        lines = [
            f"HTTP/1.1 {refusal.status.value} {refusal.status.phrase}",
            f"Content-Type: {refusal.content_type}",
            f"Content-Length: {len(refusal.content)}",
            "Connection: close",
        ]
        if refusal.status in _HEADERS:
            lines.append(_HEADERS[refusal.status])
        answer = "\r\n".join([*lines, "", ""]).encode() + refusal.content
        with self.outbuf_lock:  # as send_continue does: write_soon raises if the client has gone
            self.outbufs[-1].append(answer)
            self.total_outbufs_len += len(answer)
