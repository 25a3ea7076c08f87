"""The routes on which members read, under the same roles as the pages."""

from functools import cached_property
from typing import Any

import django_filters as filters
from django.db.models import Prefetch, QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.generics import GenericAPIView, ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access import open_study, visible_studies
from studies.api import member_serializers as shapes
from studies.api.authentication import user_of
from studies.loading import load_device_readings, load_outcomes, load_study, load_windows
from studies.models import Estimate, FieldEntry, Measurement, Method, Session, Study, StudyField, Subject
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values, row_values
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import MethodRecord


def id_filter(field_name: str) -> filters.NumberFilter:
    return filters.NumberFilter(field_name, min_value=1, max_value=2**53, decimal_places=0)


class StudyView(GenericAPIView):
    """Lists `queryset`, narrowed to the study in the address through `study_path`."""

    study_path = "study"
    read_permission = "read"

    @cached_property
    def study(self) -> Study:
        permission = "write" if self.request.method == "POST" else self.read_permission
        return open_study(user_of(self.request), self.kwargs["slug"], permission)[0]

    def initial(self, request: Request, *arguments: Any, **options: Any) -> None:
        super().initial(request, *arguments, **options)
        self.headers["X-Simulated-Data"] = str(self.study.simulated).lower()

    def get_queryset(self) -> QuerySet:
        rows = super().get_queryset()
        return (
            rows.none() if getattr(self, "swagger_fake_view", False) else rows.filter(**{self.study_path: self.study})
        )


class StudyFilter(filters.FilterSet):
    slug = filters.CharFilter()
    protocol = filters.CharFilter("protocol_name")
    simulated = filters.BooleanFilter()


class Studies(ListAPIView):
    """The studies that you are a member of."""

    serializer_class, filterset_class = shapes.StudySerializer, StudyFilter

    def get_queryset(self) -> QuerySet[Study]:
        is_for_schema = getattr(self, "swagger_fake_view", False)
        return Study.objects.none() if is_for_schema else visible_studies(user_of(self.request)).order_by("pk")


class SubjectFilter(filters.FilterSet):
    code = filters.CharFilter()
    site = filters.CharFilter("site__name")
    sex = filters.CharFilter()
    age_min = filters.NumberFilter("age", "gte", min_value=0)
    age_max = filters.NumberFilter("age", "lte", min_value=0)


class Subjects(StudyView, ListAPIView):
    """A study's subjects."""

    queryset = Subject.objects.select_related("cuff", "site", "study").order_by("pk")
    serializer_class, filterset_class = shapes.SubjectSerializer, SubjectFilter


class FieldFilter(filters.FilterSet):
    name = filters.CharFilter()
    log = filters.CharFilter()


class Fields(StudyView, ListAPIView):
    """A study's own fields."""

    queryset = StudyField.objects.order_by("pk")
    serializer_class, filterset_class = shapes.StudyFieldSerializer, FieldFilter


class EntryFilter(filters.FilterSet):
    subject = filters.CharFilter("subject__code")
    session = filters.CharFilter("session__label")
    log = filters.CharFilter()


class Entries(StudyView, ListAPIView):
    """The values of a study's own fields: an entry for a subject, a visit, a test, or a line of a log."""

    study_path = "subject__study"
    queryset = FieldEntry.objects.select_related("subject", "session").order_by("pk")
    serializer_class, filterset_class = shapes.FieldEntrySerializer, EntryFilter


class SessionFilter(filters.FilterSet):
    subject = filters.CharFilter("subject__code")
    label = filters.CharFilter()


class Sessions(StudyView, ListAPIView):
    """A study's sessions, each with its measurements."""

    study_path = "subject__study"
    queryset = (
        Session.objects.select_related("subject")
        .prefetch_related(Prefetch("measurements", Measurement.objects.order_by("position")))
        .order_by("pk")
    )
    serializer_class, filterset_class = shapes.SessionSerializer, SessionFilter


class EstimateFilter(filters.FilterSet):
    method = id_filter("method")
    measurement = id_filter("measurement")
    subject = filters.CharFilter("measurement__session__subject__code")


class Estimates(StudyView, ListAPIView):
    """The pressures that the device, the estimators and their baselines gave."""

    study_path = "method__study"
    queryset = Estimate.objects.select_related("measurement__session__subject").order_by("pk")
    serializer_class, filterset_class = shapes.EstimateSerializer, EstimateFilter


class MethodFilter(filters.FilterSet):
    kind = filters.ChoiceFilter(choices=Method.Kind.choices)
    name = filters.CharFilter()


class Reports(StudyView, ListAPIView):
    """A report for each method. Its id is the method's."""

    queryset = Method.objects.select_related("study").order_by("pk")
    serializer_class, filterset_class = shapes.MethodSerializer, MethodFilter


class Report(StudyView):
    read_permission = "results"
    queryset = Method.objects.all()

    @extend_schema(responses=OpenApiTypes.OBJECT, operation_id="studies_report_retrieve")
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """The report, as `evaluate --json` prints it."""
        return Response(report_values(report_of_method(self.get_object())))


class Pairs(StudyView):
    read_permission = "results"
    serializer_class, filter_backends = shapes.PairSerializer, ()

    @extend_schema(parameters=[shapes.PairFilterSerializer], responses=shapes.PairSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """Every measurement with its reference and one method's pressure, or the reason why it is not scored."""
        query = shapes.PairFilterSerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        wanted = dict(query.validated_data)
        method = get_object_or_404(self.study.methods, pk=wanted.pop("method")) if "method" in wanted else None
        outcomes = load_outcomes(method) if method else load_device_readings(self.study)
        ledger = ledger_of(load_study(self.study), MethodRecord(outcomes, windows=load_windows(self.study)))
        rows = [row_values(row) for row in sorted(ledger.rows, key=lambda row: row.slot.key) if row.slot.key]
        found: Any = [row for row in rows if wanted.items() <= row.items()]
        return self.get_paginated_response(self.paginate_queryset(found))
