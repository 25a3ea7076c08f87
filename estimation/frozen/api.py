import django_filters as filters
from rest_framework import serializers
from rest_framework.generics import ListAPIView

from estimation.models import UploadEstimate
from studies.api.members import StudyView, id_filter


class UploadEstimateSerializer(serializers.ModelSerializer):
    class Meta:
        model = UploadEstimate
        fields = ("model", "recording", "subject_code", "sbp", "dbp", "remark")


class UploadEstimateFilter(filters.FilterSet):
    model = id_filter("model")
    recording = id_filter("recording")


class UploadEstimates(StudyView, ListAPIView):
    """Frozen models' estimates for new recordings. For research only."""

    study_path = "model__study"
    queryset = UploadEstimate.objects.order_by("pk")
    serializer_class, filterset_class = UploadEstimateSerializer, UploadEstimateFilter
