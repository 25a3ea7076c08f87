"""Every error of the API is JSON: each field with its problems, or `detail` where no field is at fault."""

from typing import Any

from django.core.exceptions import RequestDataTooBig, SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults
from rest_framework import status
from rest_framework.response import Response
from rest_framework.views import exception_handler

from studies.actions.uploads import KeyReusedError
from studies.errors import InputError, LockedError, StorageError


def handle_error(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, LockedError):
        return Response({"detail": str(error)}, status.HTTP_423_LOCKED)
    if isinstance(error, StorageError | OperationalError | InterfaceError):
        detail = (
            str(error) if isinstance(error, StorageError) else "The database cannot be reached. Send the request again."
        )
        return Response({"detail": detail}, status.HTTP_503_SERVICE_UNAVAILABLE, headers={"Retry-After": "5"})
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
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "The server failed. It is safe to send the request again."}, status=500)
    return defaults.server_error(request)
