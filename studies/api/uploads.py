"""The routes on which devices send."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.views import APIView

from studies.actions.uploads import ChecksumError, KeyReusedError, SentFile, receive_series, receive_upload
from studies.api.authentication import IsDevice, device_of
from studies.api.limits import LimitedJSONParser, LimitedMultiPartParser
from studies.api.upload_serializers import (
    AnswerSerializer,
    ReadingSerializer,
    RecordingArraysSerializer,
    RecordingFileSerializer,
    SeriesSerializer,
)
from studies.clocks import zone_of_code
from studies.errors import InputError, LockedError, StorageError
from studies.models import Upload

_LONGEST_KEY = 200
_SCHEMA: dict[str, Any] = {
    "tags": ["devices"],
    "parameters": [
        OpenApiParameter(
            "Idempotency-Key", str, "header", description="Unique for each upload, and the same for its retries."
        )
    ],
    "responses": {
        201: AnswerSerializer,
        200: OpenApiResponse(AnswerSerializer, "A retry: the first answer again."),
        400: OpenApiResponse(description="Each field that is wrong, with its problems. Nothing was stored."),
        409: OpenApiResponse(description="The key was used for other content."),
        413: OpenApiResponse(description="The request is too large."),
        423: OpenApiResponse(description="The study is locked."),
        429: OpenApiResponse(description="Too many requests; see Retry-After."),
    },
}


def answer(
    upload: Upload, request: Request, measurement: int | None, unmatched_reason: str, **about_channels: list[str]
) -> dict[str, Any]:
    return {
        "id": upload.pk,
        "url": reverse("api-upload", args=[upload.pk], request=request),
        "matched": measurement is not None,
        "measurement": measurement,
        "unmatched_reason": unmatched_reason or None,
        "sha256": upload.recording.sha256 if upload.recording else None,
        "unused_channels": about_channels.get("unused_channels"),
        "warnings": about_channels.get("warnings"),
    }


def _validate(request: Request, serializer: serializers.Serializer) -> None:
    """A time without an offset is on the clock of the named subject's site."""
    code = request.data.get("subject") if isinstance(request.data, Mapping) else None
    with timezone.override(zone_of_code(device_of(request).study, str(code or "").strip())):
        serializer.is_valid(raise_exception=True)


def _receive(request: Request, serializer: ReadingSerializer, file: SentFile | None = None) -> Response:
    key = request.headers.get("Idempotency-Key", "")
    if len(key) > _LONGEST_KEY or not key.isprintable():
        raise serializers.ValidationError({"Idempotency-Key": [f"Give up to {_LONGEST_KEY} printable characters."]})
    upload, is_new = receive_upload(device_of(request), serializer.sent, file, key=key)
    return Response(
        answer(upload, request, **upload.first_answer), status.HTTP_201_CREATED if is_new else status.HTTP_200_OK
    )


class Readings(APIView):
    permission_classes = [IsDevice]

    @extend_schema(request=ReadingSerializer, **_SCHEMA)
    def post(self, request: Request) -> Response:
        """Send a reading, covariates, or both."""
        serializer = ReadingSerializer(data=request.data)
        _validate(request, serializer)
        return _receive(request, serializer)


class Series(APIView):
    permission_classes = [IsDevice]

    @extend_schema(
        request=SeriesSerializer,
        tags=_SCHEMA["tags"],
        responses={
            **{code: each for code, each in _SCHEMA["responses"].items() if code != 409},
            **dict.fromkeys((200, 201), AnswerSerializer(many=True)),
        },
    )
    def post(self, request: Request) -> Response:
        """Send a batch of a 24-hour test's readings. Those that were sent before are not stored twice."""
        serializer = SeriesSerializer(data=request.data)
        _validate(request, serializer)
        received = receive_series(device_of(request), serializer.sent)
        answers = [answer(upload, request, **upload.first_answer) for upload, _ in received]
        is_new = any(is_new for _, is_new in received)
        return Response(answers, status.HTTP_201_CREATED if is_new else status.HTTP_200_OK)


class Recordings(APIView):
    permission_classes = [IsDevice]
    parser_classes = [LimitedMultiPartParser, LimitedJSONParser]

    @extend_schema(
        request={"multipart/form-data": RecordingFileSerializer, "application/json": RecordingArraysSerializer},
        **_SCHEMA,
    )
    def post(self, request: Request) -> Response:
        """Send a recording as a file or as arrays, with its reading if there is one."""
        is_json = request.content_type.lower().startswith("application/json")
        serializer = (RecordingArraysSerializer if is_json else RecordingFileSerializer)(data=request.data)
        _validate(request, serializer)
        if sum(len(files) for _, files in request.FILES.lists()) > 1:
            raise serializers.ValidationError({"file": ["Send one file in each request; zip a WFDB record."]})
        try:
            return _receive(request, serializer, serializer.sent_file)
        except (LockedError, KeyReusedError, StorageError):
            raise
        except InputError as error:
            field = "sha256" if isinstance(error, ChecksumError) else serializer.content_field
            raise serializers.ValidationError({field: list(error.problems)}) from error
