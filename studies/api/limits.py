"""Limits on requests. docs/api.md states them."""

from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from rest_framework import status
from rest_framework.exceptions import APIException, ParseError
from rest_framework.pagination import PageNumberPagination
from rest_framework.parsers import BaseParser, DataAndFiles, JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from studies.formats.tables.recording_sources import MOST_RECORDING_BYTES

MOST_JSON_BYTES = 32 * 1024**2
FORM_BYTES = 3 * 1024**2  # what a form may have beside its file
SPLIT_IT = "Compress it with gzip, or split it."
SEND_A_FILE = "Send a long recording as a file."


class TooLargeError(APIException):
    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE


def too_large(size: int, most_bytes: int, advice: str) -> str:
    return f"It has {size:,} bytes; the most is {most_bytes:,}. {advice}"


def _refuse_over(most_bytes: int, context: Mapping[str, Any] | None, advice: str) -> None:
    """By the declared length, before the body is parsed."""
    length = (context or {})["request"].META.get("CONTENT_LENGTH", "")
    if str(length).isdecimal() and int(length) > most_bytes:
        raise TooLargeError({"body": [too_large(int(length), most_bytes, advice)]})


class LimitedJSONParser(BaseParser):
    """Not a JSONParser: for one of those, DRF applies Django's far lower limit on forms first."""

    media_type = JSONParser.media_type

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        _refuse_over(MOST_JSON_BYTES, parser_context, SEND_A_FILE)
        try:
            return JSONParser().parse(stream, media_type, parser_context)
        except RecursionError:
            raise ParseError("The JSON is nested too deeply.") from None


class LimitedMultiPartParser(MultiPartParser):
    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        _refuse_over(MOST_RECORDING_BYTES + FORM_BYTES, parser_context, SPLIT_IT)
        parsed: DataAndFiles[Any, Any] = super().parse(stream, media_type, parser_context)
        for name, file in parsed.files.items():
            if file.size > MOST_RECORDING_BYTES:
                raise TooLargeError({name: [too_large(file.size, MOST_RECORDING_BYTES, SPLIT_IT)]})
        return parsed


class RateLimit(SimpleRateThrottle):
    """For each token, and for each member's browsers, in each web process."""

    def get_rate(self) -> str:
        return f"{settings.REQUESTS_PER_MINUTE}/min"

    def get_cache_key(self, request: Request, view: object) -> str:
        caller = request.auth or request.user
        return f"rate-{type(caller).__name__}-{caller.pk}"


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000
