import django_filters as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.actions import LARGEST_SEED, start_run
from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.registry import ESTIMATORS, look_up
from estimation.models import FeatureSet, Job, Run
from studies.api.authentication import user_of
from studies.api.members import StudyView, id_filter
from studies.errors import InputError


class FeatureSerializer(serializers.ModelSerializer):
    file = serializers.CharField(source="recording.name")
    window_s = serializers.ListField(source="span.window_s", child=serializers.FloatField(), allow_null=True)
    measurements = serializers.SerializerMethodField()

    class Meta:
        model = FeatureSet
        fields = (
            "recording",
            "file",
            "window_s",
            "measurements",
            "algorithm_version",
            "usable",
            "quality",
            "problems",
            "features",
        )

    def get_measurements(self, result: FeatureSet) -> list[int]:
        spans = [result.span] if result.span else [each for each in result.recording.spans.all() if not each.window_s]
        return [span.measurement_id for span in spans]


class FeatureFilter(filters.FilterSet):
    recording = id_filter("recording")
    subject = filters.CharFilter("recording__spans__measurement__session__subject__code", distinct=True)
    usable = filters.BooleanFilter()


class Features(StudyView, ListAPIView):
    """The features of each recording, and of each window that is a measurement."""

    study_path = "recording__study"
    queryset = (
        FeatureSet.objects.select_related("recording", "span")
        .prefetch_related("recording__spans")
        .order_by("recording", "pk")
    )
    serializer_class, filterset_class = FeatureSerializer, FeatureFilter


class RunSerializer(serializers.ModelSerializer):
    state = serializers.ChoiceField(Job.State.values, source="job.state")
    error = serializers.CharField(source="job.error")
    report = serializers.IntegerField(
        source="method_id", allow_null=True, help_text="The report's id, once it is done."
    )

    class Meta:
        model = Run
        fields = ("id", "title", "estimator", "calibration", "seed", "state", "error", "report", "created_at")


class NewRunSerializer(serializers.Serializer):
    estimator = serializers.ChoiceField(list(ESTIMATORS))
    calibration = serializers.ChoiceField(list(CALIBRATIONS), default=None)
    seed = serializers.IntegerField(min_value=0, max_value=LARGEST_SEED, default=0)

    def validate(self, given: dict) -> dict:
        try:
            look_up(given["estimator"], given["calibration"])
        except InputError as error:
            raise serializers.ValidationError({"calibration": list(error.problems)}) from error
        return given


class RunFilter(filters.FilterSet):
    estimator = filters.CharFilter()
    state = filters.ChoiceFilter("job__state", choices=Job.State.choices)


class Runs(StudyView, ListAPIView):
    """A study's estimator runs."""

    queryset = Run.objects.select_related("job").order_by("pk")
    serializer_class, filterset_class = RunSerializer, RunFilter

    @extend_schema(request=NewRunSerializer, responses={202: RunSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Start a run."""
        serializer = NewRunSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        given = serializer.validated_data
        run = start_run(
            self.study,
            estimator_name=given["estimator"],
            calibration_name=given["calibration"],
            seed=given["seed"],
            by=user_of(request),
        )
        return Response(RunSerializer(run).data, status.HTTP_202_ACCEPTED)


class RunState(StudyView, RetrieveAPIView):
    """One run."""

    queryset = Run.objects.select_related("job")
    serializer_class = RunSerializer
