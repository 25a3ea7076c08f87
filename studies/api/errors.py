"""Every error of the API is JSON: each field with its problems, or `detail` where no field is at fault."""

import sys
from typing import Any

from django.core.exceptions import RequestDataTooBig, SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults
from rest_framework import status
from rest_framework.response import Response
from rest_framework.views import exception_handler

from studies.actions.uploads import KeyReusedError
from studies.errors import InputError, LockedError, StorageError
from studies.files import StoreUnreachableError

_DATABASE_DOWN = (OperationalError, InterfaceError)
DATABASE_UNREACHABLE = "The database cannot be reached. Send the request again."
_RETRY = {"Retry-After": "5"}


def handle_error(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, LockedError):
        return Response({"detail": str(error)}, status.HTTP_423_LOCKED)
    if isinstance(error, (StorageError, StoreUnreachableError, *_DATABASE_DOWN)):
        detail = DATABASE_UNREACHABLE if isinstance(error, _DATABASE_DOWN) else str(error)
        return Response({"detail": detail}, status.HTTP_503_SERVICE_UNAVAILABLE, headers=_RETRY)
    if isinstance(error, KeyReusedError):
        return Response({"Idempotency-Key": error.problems}, status.HTTP_409_CONFLICT)
    if isinstance(error, RequestDataTooBig):
        return Response(
            {"body": ["Its fields are too large. Send samples as a file."]}, status.HTTP_413_REQUEST_ENTITY_TOO_LARGE
        )
    if isinstance(error, InputError | SuspiciousOperation):
        return Response({"detail": str(error)}, status.HTTP_400_BAD_REQUEST)
    return exception_handler(error, context)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is no such route."}, status=404)
    return defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    is_api = request.path.startswith("/api/")
    if isinstance(sys.exception(), _DATABASE_DOWN):
        if is_api:  # while a session's cookie was being checked
            return JsonResponse({"detail": DATABASE_UNREACHABLE}, status=503, headers=_RETRY)
        return HttpResponse(render_to_string("500.html", {"database_is_down": True}), status=503, headers=_RETRY)
    if isinstance(sys.exception(), StoreUnreachableError):
        return HttpResponse(render_to_string("500.html", {"store_is_down": True}), status=503, headers=_RETRY)
    if is_api:
        return JsonResponse({"detail": "The server failed. It is safe to send the request again."}, status=500)
    return defaults.server_error(request)
