from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from estimation.models import Job
from studies.api.authentication import IsDevice, device_of
from studies.api.upload_serializers import AnswerSerializer
from studies.api.uploads import answer
from studies.formats.tables.recording_remarks import about_channels


class StateSerializer(AnswerSerializer):
    state = serializers.ChoiceField(Job.State.values, help_text="Of the recording's processing; done if there is none.")
    usable = serializers.BooleanField(allow_null=True)
    quality = serializers.FloatField(allow_null=True)
    problems = serializers.ListField(child=serializers.CharField())
    channels = serializers.ListField(child=serializers.DictField(), allow_null=True)
    features = serializers.DictField(child=serializers.FloatField(allow_null=True), allow_null=True)


class UploadState(APIView):
    permission_classes = [IsDevice]

    @extend_schema(responses=StateSerializer, tags=["devices"])
    def get(self, request: Request, pk: int) -> Response:
        """The present state of one of this device's uploads."""
        upload = get_object_or_404(device_of(request).uploads.select_related("recording__job"), pk=pk)
        values = answer(upload, request, upload.measurement_id, upload.unmatched_reason)
        values |= {
            "state": Job.State.DONE,
            "usable": None,
            "quality": None,
            "problems": [],
            "channels": None,
            "features": None,
        }
        if recording := upload.recording:
            job = recording.job
            values |= {
                "state": job.state,
                "channels": recording.channels,
                "problems": [job.error] * (job.state == Job.State.FAILED),
            }
            if recording.channels:
                values |= about_channels(recording.channels)
            if job.state == Job.State.DONE:
                values |= (
                    recording.feature_sets.filter(span=None).values("usable", "quality", "problems", "features").get()
                )
        return Response(values)
