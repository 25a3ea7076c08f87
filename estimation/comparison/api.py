from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.comparison.actions import start_comparison
from estimation.comparison.of_study import compare
from estimation.comparison.output import comparison_values
from estimation.runs.api import RunSerializer, RunView
from studies.api.authentication import user_of


class Compare(RunView):
    pagination_class = None
    read_permission = "results"

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, slug: str) -> Response:
        """The device, the runs and the baselines, ranked on the same pairs."""
        return Response(comparison_values(compare(self.study)))

    @extend_schema(request=None, responses={202: RunSerializer(many=True)})
    def post(self, request: Request, slug: str) -> Response:
        """Start every run that applies and has no standing result."""
        runs = start_comparison(self.study, by=user_of(request))
        return Response(RunSerializer(runs, many=True).data, status.HTTP_202_ACCEPTED)
