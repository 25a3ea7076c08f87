"""What members can read."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.reverse import reverse

from studies.models import Estimate, FieldEntry, Measurement, Method, Session, Study, StudyField, Subject
from studies.models.field import DEFINITION
from studies.models.study import IDENTITY
from studies.models.subject import PARTICIPATION
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.participation import Status
from studies.validation.protocol.trial import FIELD


class StudySerializer(serializers.ModelSerializer):
    protocol = serializers.CharField(source="protocol_name")
    population = serializers.CharField(source="population_name")
    time_zone = serializers.CharField(source="zone")

    class Meta:
        model = Study
        fields = ("slug", "title", "protocol", "population", "simulated", "locked_at", "time_zone", *IDENTITY)


class SubjectSerializer(serializers.ModelSerializer):
    cuff = serializers.CharField(allow_null=True)
    site = serializers.CharField(allow_null=True)
    status = serializers.ChoiceField([each.value for each in Status])
    withdrawn = serializers.DateField(source="participation.withdrawn", allow_null=True)

    class Meta:
        model = Subject
        fields = (
            "id",
            "code",
            "sex",
            "age",
            "height_cm",
            "weight_kg",
            "arm_cm",
            "cuff",
            "hypertension",
            "skin_tone",
            "pre_eclampsia",
            "excluded_reason",
            "site",
            "status",
            "withdrawn",
            *PARTICIPATION,
        )


class StudyFieldSerializer(serializers.ModelSerializer):
    class Meta:
        model = StudyField
        fields = DEFINITION


class FieldEntrySerializer(serializers.ModelSerializer):
    subject = serializers.CharField(source="subject.code")
    session = serializers.CharField(source="session.label", allow_null=True)
    values = serializers.SerializerMethodField(help_text="By column: field_NAME.")

    class Meta:
        model = FieldEntry
        fields = ("id", "subject", "session", "test", "log", "values", "excluded_reason")

    def get_values(self, entry: FieldEntry) -> dict[str, Any]:
        return {FIELD + name: value for name, value in entry.values.items()}


class MeasurementSerializer(serializers.ModelSerializer):
    class Meta:
        model = Measurement
        fields = ("id", "test", "step", "time", "role", "condition", "covariates", "excluded_reason")


class SessionSerializer(serializers.ModelSerializer):
    subject = serializers.CharField(source="subject.code")
    measurements = MeasurementSerializer(many=True)

    class Meta:
        model = Session
        fields = ("id", "subject", "label", "started_at", "finished_at", "measurements")


class EstimateSerializer(serializers.ModelSerializer):
    subject = serializers.CharField(source="measurement.session.subject.code")

    class Meta:
        model = Estimate
        fields = ("method", "measurement", "subject", "sbp", "dbp", "map", "missing_reason")


class MethodSerializer(serializers.ModelSerializer):
    url = serializers.SerializerMethodField()

    class Meta:
        model = Method
        fields = ("id", "kind", "name", "title", "created_at", "url")

    @extend_schema_field(serializers.URLField)
    def get_url(self, method: Method) -> Any:
        return reverse("api-report", args=[method.study.slug, method.pk], request=self.context["request"])


class PairSerializer(serializers.Serializer):
    measurement = serializers.IntegerField()
    subject = serializers.CharField()
    session = serializers.CharField()
    step = serializers.CharField()
    condition = serializers.CharField()
    status = serializers.ChoiceField(["scored", "excluded", "not_scored"])
    reason = serializers.CharField(allow_null=True)
    ref_sbp = serializers.FloatField(allow_null=True)
    ref_dbp = serializers.FloatField(allow_null=True)
    sbp = serializers.FloatField(allow_null=True)
    dbp = serializers.FloatField(allow_null=True)
    ref_map = serializers.FloatField(allow_null=True)
    map = serializers.FloatField(allow_null=True)
    test = serializers.CharField()
    kind = serializers.CharField(help_text="The kind of test.")
    fate = serializers.ChoiceField([each.value for each in Fate])
    calibration = serializers.IntegerField(allow_null=True, help_text="Which of the subject's, from 1.")
    calibration_age_days = serializers.FloatField(allow_null=True)


class PairFilterSerializer(serializers.Serializer):
    method = serializers.IntegerField(required=False, min_value=1, max_value=2**53, help_text="Default: the device.")
    subject = serializers.CharField(required=False)
    session = serializers.CharField(required=False)
    condition = serializers.CharField(required=False)
    test = serializers.CharField(required=False)
    fate = serializers.ChoiceField([each.value for each in Fate], required=False)
    status = serializers.ChoiceField(["scored", "excluded", "not_scored"], required=False)
