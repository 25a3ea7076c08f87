"""What a device may send."""

import json
import math
import re
from datetime import datetime
from typing import Any

from django.core.files.base import ContentFile
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from studies.actions.uploads import Sent, SentFile
from studies.formats.tables.cells import LONGEST_LABEL
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, SIGNAL_KINDS
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import RANGES_MMHG, inconsistency_in

_MOST_COVARIATES = 100
MOST_IN_A_BATCH = 200


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1e30


@extend_schema_field({"type": "object", "additionalProperties": {"type": "number"}})
class CovariatesField(serializers.JSONField):
    def to_internal_value(self, data: Any) -> Any:
        values = super().to_internal_value(data)
        if not isinstance(values, dict) or len(values) > _MOST_COVARIATES:
            raise serializers.ValidationError(f"Give an object of up to {_MOST_COVARIATES} names and numbers.")
        for name, value in values.items():
            if not re.fullmatch(r"[a-z0-9_]{1,40}", name) or not _is_number(value):
                raise serializers.ValidationError(f"{name[:50]!a} must be a name of a-z, 0-9 and _, with a number.")
        return {name: float(value) for name, value in values.items()}


class FiniteField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not math.isfinite(value):
            self.fail("invalid")
        return value


def _optional_number(limits: tuple[float, float], help_text: str) -> FiniteField:
    return FiniteField(min_value=limits[0], max_value=limits[1], required=False, allow_null=True, help_text=help_text)


def _refuse_unknown_fields(serializer: serializers.Serializer) -> None:
    """A misspelt field would otherwise be a lost value."""
    if unknown := sorted(serializer.initial_data.keys() - serializer.fields.keys()):
        raise serializers.ValidationError({ascii(name[:50])[1:-1]: "There is no such field." for name in unknown})


class ReadingSerializer(serializers.Serializer):
    measurement = serializers.IntegerField(
        min_value=1, max_value=2**53, required=False, allow_null=True, help_text="The measurement's id, if known."
    )
    subject = serializers.CharField(max_length=LONGEST_LABEL, required=False, help_text="The subject's code.")
    session = serializers.CharField(max_length=LONGEST_LABEL, required=False)
    test = serializers.CharField(
        max_length=LONGEST_LABEL, required=False, help_text="A test's name or kind. Default: the one that is running."
    )
    step = serializers.RegexField(
        r"^([Tt]|[Pp]air )?[0-9]{1,4}( test reading)?$",
        required=False,
        help_text="A test step such as T1, or a pair's number.",
        error_messages={"invalid": "Give a test step such as T1, or a pair's number."},
    )
    time = serializers.DateTimeField(required=False, allow_null=True, help_text="When it was taken, with its offset.")
    sbp = _optional_number(RANGES_MMHG["sbp"], "mmHg")
    dbp = _optional_number(RANGES_MMHG["dbp"], "mmHg")
    map = _optional_number(RANGES_MMHG["map"], "Mean arterial pressure, mmHg, if the device gives one.")
    covariates = CovariatesField(required=False)

    needs_values = True

    def validate_time(self, time: datetime | None) -> datetime | None:
        if time and not 1900 <= time.year <= 9000:
            raise serializers.ValidationError("Give a time in the years 1900 to 9000.")
        return time

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        _refuse_unknown_fields(self)
        sbp, dbp, mean = (given.get(name) for name in ("sbp", "dbp", "map"))
        if sbp is None and (dbp or mean or (self.needs_values and not given.get("covariates"))):
            raise serializers.ValidationError({"sbp": "This field is required."})
        if problem := inconsistency_in(sbp, dbp, mean):
            raise serializers.ValidationError({problem.pressure: f"{problem.cause}."})
        return given

    @property
    def sent(self) -> Sent:
        given = self.validated_data
        return Sent(
            named_measurement=given.get("measurement"),
            subject_code=given.get("subject", ""),
            session_label=given.get("session", ""),
            test_name=given.get("test", ""),
            step=int(re.sub(r"\D", "", given["step"])) if given.get("step") else None,
            **{name: given[name] for name in ("time", "sbp", "dbp", "map", "covariates") if name in given},
        )


class SeriesReadingSerializer(ReadingSerializer):
    measurement = subject = session = test = step = None  # type: ignore[assignment]
    time = serializers.DateTimeField(help_text="When it was taken, with its offset.")

    def to_internal_value(self, data: Any) -> Any:
        self.initial_data = data
        return super().to_internal_value(data)


class SeriesSerializer(serializers.Serializer):
    subject = serializers.CharField(max_length=LONGEST_LABEL, help_text="The subject's code.")
    session = serializers.CharField(max_length=LONGEST_LABEL, default="")
    readings = serializers.ListField(child=SeriesReadingSerializer(), min_length=1, max_length=MOST_IN_A_BATCH)

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        _refuse_unknown_fields(self)
        return given

    @property
    def sent(self) -> list[Sent]:
        given = self.validated_data
        place = {
            "subject_code": given["subject"],
            "session_label": given["session"],
            "test_name": Kind.AWAKE_ASLEEP.value,
        }
        return [Sent(**place, **each) for each in given["readings"]]


class RecordingFileSerializer(ReadingSerializer):
    file = serializers.FileField()
    sha256 = serializers.RegexField(
        r"^[0-9a-fA-F]{64}$", required=False, help_text="Of the file. It is checked if given."
    )
    rate_hz = _optional_number((LEAST_RATE_HZ, MOST_RATE_HZ), "The sampling rate, where the file has none.")
    signal = serializers.ChoiceField(SIGNAL_KINDS, required=False, help_text="The kind of a file's only channel.")

    needs_values = False
    content_field = "file"

    @property
    def sent_file(self) -> SentFile:
        given = self.validated_data
        return SentFile(given["file"], given.get("rate_hz"), given.get("signal"), given.get("sha256", ""))


_CHANNEL = {
    "type": "object",
    "required": ["name", "samples"],
    "properties": {
        "name": {"type": "string"},
        "kind": {"type": "string", "enum": list(SIGNAL_KINDS)},
        "rate_hz": {"type": "number"},
        "unit": {"type": "string"},
        "samples": {"type": "array", "items": {"type": "number", "nullable": True}},
    },
}


@extend_schema_field({"type": "array", "items": _CHANNEL})
class ChannelsField(serializers.Field):
    """Checked by the reader of JSON recordings, like a file."""

    def to_internal_value(self, data: Any) -> Any:
        return data


class RecordingArraysSerializer(ReadingSerializer):
    channels = ChannelsField()
    rate_hz = _optional_number((LEAST_RATE_HZ, MOST_RATE_HZ), "For channels without their own rate.")

    needs_values = False
    content_field = "channels"

    @property
    def sent_file(self) -> SentFile:
        content = {
            name: value for name in ("rate_hz", "channels") if (value := self.validated_data.get(name)) is not None
        }
        return SentFile(ContentFile(json.dumps(content, separators=(",", ":")).encode(), "recording.json"))


class AnswerSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = serializers.URLField(help_text="Where to ask for the upload's state.")
    matched = serializers.BooleanField(help_text="False: it waits in the study's inbox.")
    measurement = serializers.IntegerField(allow_null=True)
    unmatched_reason = serializers.CharField(allow_null=True)
    sha256 = serializers.CharField(allow_null=True, help_text="Of the stored recording.")
    unused_channels = serializers.ListField(
        child=serializers.CharField(), allow_null=True, help_text="Of no known kind. Null until the file has been read."
    )
    warnings = serializers.ListField(
        child=serializers.CharField(), allow_null=True, help_text="What was mended or left out in reading the file."
    )
