from typing import Any

from rest_framework import serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.views import APIView

from studies.actions.recordings import Destination, receive_recording
from studies.api.authentication import device_of
from studies.errors import InputError
from studies.formats.cells import LONGEST_LABEL
from studies.formats.reading_columns import RecordingName
from studies.formats.recording_sources import MOST_RECORDING_BYTES
from studies.formats.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, SIGNAL_KINDS
from studies.models import Recording


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    subject = serializers.CharField(max_length=LONGEST_LABEL, default="")
    session = serializers.CharField(max_length=LONGEST_LABEL, default="")
    step = serializers.RegexField(
        r"^[Tt]?[0-9]{1,4}$",
        default="",
        error_messages={"invalid": "Give a test step such as T1, or a pair's number."},
    )
    rate_hz = serializers.FloatField(min_value=LEAST_RATE_HZ, max_value=MOST_RATE_HZ, default=None)
    signal = serializers.ChoiceField(SIGNAL_KINDS, default=None)


def recording_values(recording: Recording, request: Request) -> dict[str, Any]:
    return {
        "id": recording.pk,
        "url": reverse("api-recording", args=[recording.pk], request=request),
        "sha256": recording.sha256,
        "channels": recording.channels,
        "matched": not recording.unmatched_reason,
        "unmatched_reason": recording.unmatched_reason or None,
    }


class RecordingUpload(APIView):
    parser_classes = [MultiPartParser]

    def post(self, request: Request) -> Response:
        serializer = UploadSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        given = serializer.validated_data
        if given["file"].size > MOST_RECORDING_BYTES:
            raise serializers.ValidationError({"file": [f"The file is over {MOST_RECORDING_BYTES:,} bytes."]})
        step = int(given["step"].lstrip("Tt")) if given["step"] else None
        try:
            recording, is_new = receive_recording(
                device_of(request),
                RecordingName(given["file"].name, given["rate_hz"], given["signal"]),
                given["file"].read(),
                Destination(given["subject"], given["session"], step),
            )
        except InputError as error:
            raise serializers.ValidationError({"file": list(error.problems)}) from error
        return Response(recording_values(recording, request), status.HTTP_201_CREATED if is_new else status.HTTP_200_OK)
