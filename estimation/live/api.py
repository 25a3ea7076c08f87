"""The route on which a device streams. Its answer holds counts, and nothing of the study."""

from typing import Any

import numpy as np
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from estimation.live.streams import TakenOverError, receive_samples
from estimation.live.tail import MOST_CHANNELS, STREAMED_KINDS, Lead, Stretch, why_not_streamable
from studies.api.authentication import IsDevice, device_of
from studies.api.upload_serializers import FiniteField
from studies.formats.waveforms.limits import LONGEST_NAME
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ

_LARGEST_SAMPLE = 1e20


@extend_schema_field({"type": "array", "items": {"type": "number", "nullable": True}})
class SamplesField(serializers.Field):
    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, list) or not all(
            each is None or (type(each) in (int, float) and abs(each) <= _LARGEST_SAMPLE) for each in data
        ):
            raise serializers.ValidationError(f"Give a list of numbers within ±{_LARGEST_SAMPLE:g}, and null in a gap.")
        return np.array(data, dtype=float)


class LiveChannelSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=LONGEST_NAME)
    kind = serializers.RegexField(f"^({'|'.join(STREAMED_KINDS)})$", help_text=", ".join(STREAMED_KINDS))
    rate_hz = FiniteField(min_value=LEAST_RATE_HZ, max_value=MOST_RATE_HZ)
    first = serializers.IntegerField(min_value=0, max_value=2**40, help_text="The first sample's number, from 0.")
    samples = SamplesField()


class LiveBatchSerializer(serializers.Serializer):
    stream = serializers.RegexField(r"^[0-9A-Za-z-]{1,64}$", help_text="New each time that the recorder starts.")
    age_s = FiniteField(min_value=0, max_value=1e8, help_text="How long ago the last of these samples was read.")
    channels = serializers.ListField(child=LiveChannelSerializer(), min_length=1, max_length=MOST_CHANNELS)

    def validate_channels(self, channels: list[dict[str, Any]]) -> list[Stretch]:
        sent = [
            Stretch(Lead(each["name"], each["kind"], each["rate_hz"]), each["first"], each["samples"])
            for each in channels
        ]
        if problem := why_not_streamable([each.lead for each in sent]):
            raise serializers.ValidationError(problem)
        return sent


class LiveReceiptSerializer(serializers.Serializer):
    next = serializers.ListField(child=serializers.IntegerField(), help_text="Each channel's next sample's number.")


class Live(APIView):
    permission_classes = [IsDevice]

    @extend_schema(
        request=LiveBatchSerializer,
        tags=["devices"],
        responses={
            200: LiveReceiptSerializer,
            400: OpenApiResponse(description="What is wrong. No sample was taken."),
            409: OpenApiResponse(description="Another recorder has taken over the device."),
            423: OpenApiResponse(description="The study is locked."),
        },
    )
    def post(self, request: Request) -> Response:
        """Stream samples to the live view. Sending them again does no harm."""
        serializer = LiveBatchSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        batch = serializer.validated_data
        try:
            tails = receive_samples(device_of(request), batch["stream"], batch["channels"], age_s=batch["age_s"])
        except TakenOverError as error:
            return Response({"detail": str(error)}, status.HTTP_409_CONFLICT)
        return Response({"next": [each.end for each in tails]})
