import django_filters as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.registry import look_up, registry
from estimation.estimators.settings import MEANINGS
from estimation.models import Job, Run
from estimation.runs.actions import LARGEST_SEED, cancel_runs, start_run
from studies.api.authentication import user_of
from studies.api.members import StudyView
from studies.errors import InputError
from studies.models.monitoring import hides_results


class RunSerializer(serializers.ModelSerializer):
    state = serializers.ChoiceField(Job.State.values, source="job.state")
    progress = serializers.FloatField(source="job.progress", help_text="From 0 to 1.")
    error = serializers.CharField(source="job.error")
    report = serializers.IntegerField(
        source="method_id", allow_null=True, help_text="The report's id, once it is done."
    )

    class Meta:
        model = Run
        fields = (
            *("id", "title", "estimator", "calibration", "settings", "seed", "applies", "state", "progress", "error"),
            *("report", "frozen", "importance", "blend_curve", "created_at"),
        )

    def to_representation(self, run: Run) -> dict:
        """An input's importance is a rise in error."""
        values = super().to_representation(run)
        return values | {"importance": []} if run.importance and hides_results(run.study) else values


class NewRunSerializer(serializers.Serializer):
    estimator = serializers.ChoiceField(list(registry().estimators), default="")
    applies = serializers.IntegerField(
        min_value=1, max_value=2**53, default=None, help_text="A frozen model's id, in place of an estimator."
    )
    calibration = serializers.ChoiceField(list(CALIBRATIONS), default=None)
    settings = serializers.DictField(default=dict, help_text=f"Any of {', '.join(MEANINGS)}.")
    seed = serializers.IntegerField(min_value=0, max_value=LARGEST_SEED, default=0)
    freeze = serializers.BooleanField(default=False)

    def validate(self, given: dict) -> dict:
        if bool(given["estimator"]) == bool(given["applies"]):
            raise serializers.ValidationError({"estimator": ["Give either this or `applies`."]})
        for field, settings in (("calibration", {}), ("settings", given["settings"])) if given["estimator"] else ():
            try:
                look_up(given["estimator"], given["calibration"], settings)
            except InputError as error:
                raise serializers.ValidationError({field: list(error.problems)}) from error
        return given


class RunFilter(filters.FilterSet):
    estimator = filters.CharFilter()
    state = filters.ChoiceFilter("job__state", choices=Job.State.choices)


class RunView(StudyView):
    queryset = Run.objects.select_related("job").defer("drift").order_by("pk")
    serializer_class = RunSerializer


class Runs(RunView, ListAPIView):
    """A study's estimator runs."""

    filterset_class = RunFilter

    @extend_schema(request=NewRunSerializer, responses={202: RunSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Start a run."""
        serializer = NewRunSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        given = serializer.validated_data
        model = self.study.frozen_models.filter(pk=given["applies"]).first()
        if given["applies"] and not model:
            raise serializers.ValidationError({"applies": ["This study has no such frozen model."]})
        run = start_run(
            self.study,
            estimator_name=given["estimator"],
            applies=model,
            calibration_name=given["calibration"],
            settings=given["settings"],
            seed=given["seed"],
            freeze=given["freeze"],
            by=user_of(request),
        )
        return Response(RunSerializer(run).data, status.HTTP_202_ACCEPTED)


class RunState(RunView, RetrieveAPIView):
    """One run."""


class Cancel(RunView):
    @extend_schema(request=None)
    def post(self, request: Request, slug: str, pk: int) -> Response:
        """Cancel a run that is queued or running."""
        cancel_runs(self.study, Run.objects.filter(pk=self.get_object().pk), by=user_of(request))
        return Response(RunSerializer(self.get_object()).data)
