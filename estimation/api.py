from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from studies.api.authentication import device_of
from studies.api.recordings import recording_values


class RecordingState(APIView):
    def get(self, request: Request, pk: int) -> Response:
        recording = get_object_or_404(device_of(request).study.recordings.select_related("job"), pk=pk)
        result = recording.feature_sets.filter(span=None).values("usable", "problems", "features").first()
        return Response(
            {
                **recording_values(recording, request),
                "state": recording.job.state,
                **(result or {"usable": None, "problems": [], "features": None}),
            }
        )
