import django_filters as filters
from rest_framework import serializers
from rest_framework.generics import ListAPIView

from estimation.models import FeatureSet
from studies.api.members import StudyView, id_filter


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
