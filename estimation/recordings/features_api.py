from collections import defaultdict
from functools import cached_property
from typing import Any

import django_filters as filters
from django.db.models import Q
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.generics import ListAPIView

from estimation.models import FeatureSet, JointFeatureSet
from estimation.recordings.joints import Joint, joints_of, stored_features
from studies.api.members import StudyView, id_filter


class JoinedSerializer(serializers.Serializer):
    measurement = serializers.IntegerField()
    recordings = serializers.ListField(child=serializers.IntegerField())
    usable = serializers.BooleanField()
    quality = serializers.FloatField()
    problems = serializers.ListField(child=serializers.CharField())
    features = serializers.DictField(child=serializers.FloatField(allow_null=True))


class FeatureSerializer(serializers.ModelSerializer):
    file = serializers.CharField(source="recording.name")
    window_s = serializers.ListField(source="span.window_s", child=serializers.FloatField(), allow_null=True)
    measurements = serializers.SerializerMethodField()
    joined = serializers.SerializerMethodField(help_text="With the files on its clock, as estimators take it.")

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
            "joined",
        )

    def get_measurements(self, result: FeatureSet) -> list[int]:
        spans = [result.span] if result.span else [each for each in result.recording.spans.all() if not each.window_s]
        return [span.measurement_id for span in spans]

    @extend_schema_field(JoinedSerializer(many=True))
    def get_joined(self, result: FeatureSet) -> list[dict[str, Any]]:
        """Listed once, with the first of the files."""
        return [
            {"measurement": joint.spans[0].measurement_id, "recordings": [each.pk for each in joint.recordings]}
            | {name: getattr(found, name) for name in ("usable", "quality", "problems", "features")}
            for joint, found in self._joints.get((result.recording_id, result.span_id), ())
        ]

    @cached_property
    def _joints(self) -> dict[tuple[int, int | None], list[tuple[Joint, JointFeatureSet]]]:
        """Of the whole page, by the first file's recording and window."""
        joints = joints_of(Q(spans__recording__in={each.recording_id for each in self.root.instance or ()}))
        stored, places = stored_features(joints), defaultdict(list)
        for joint in (each for each in joints if each.key in stored):
            first = joint.spans[0]
            places[first.recording_id, first.pk if first.window_s else None].append((joint, stored[joint.key]))
        return places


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
