"""Errors have one shape: {"error": {"code", "message", "fields": {name: [messages]}}}."""

import logging
import sys
from collections.abc import Iterator
from typing import Any

from django.core import exceptions as django_exceptions
from django.db import OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from redis import RedisError
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from apps.common.errors import DiskFull, Refused, TooLarge, Unavailable, is_disk_full

_log = logging.getLogger(__name__)

_NOT_FOUND = "There is nothing here, or it belongs to another organization."


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    error = _translated(error)
    if isinstance(error, Refused):
        fields = {error.field: [str(error)]} if error.field else {}
        return Response(_body(error.code, str(error), fields), status=error.status_code)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.ValidationError):
        fields = {}
        for name, message in _flattened(error.detail):
            fields.setdefault(name, []).append(message)
        summary = " ".join(f"{name}: {text[0]}" if name else text[0] for name, text in list(fields.items())[:5])
        response.data = _body("invalid", summary, {name: text for name, text in fields.items() if name})
    elif response is not None and isinstance(error, exceptions.APIException):
        response.data = _body(error.default_code, str(error.detail), {})
    return response


def _translated(error: Exception) -> Exception:
    if isinstance(error, Http404):
        return exceptions.NotFound(_NOT_FOUND)
    if isinstance(error, django_exceptions.PermissionDenied):
        return exceptions.PermissionDenied()
    if isinstance(error, django_exceptions.RequestDataTooBig):
        return TooLarge("The request is too large.")
    if isinstance(error, django_exceptions.TooManyFilesSent):
        return TooLarge("There are too many loose files. Put them in one archive.", field="file")
    if isinstance(error, RecursionError):
        return Refused("The request is nested too deeply.")
    if is_disk_full(error):
        _log.error("The disk is full.")
        return DiskFull()
    if isinstance(error, OperationalError):
        _log.error("A request failed in the database.", exc_info=error)
        return Unavailable("The database did not answer. Try again in a moment.")
    return error


def _flattened(detail: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, str):
        yield path, str(detail)
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        is_message = key == "non_field_errors" or (isinstance(detail, list) and isinstance(inner, str))
        yield from _flattened(inner, path if is_message else f"{path}.{key}".lstrip("."))


def _body(code: str, message: str, fields: dict[str, list[str]]) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "fields": fields}}


def page_or_json(request: HttpRequest, status_code: int, code: str, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(_body(code, message, {}), status=status_code)
    return HttpResponse(render_to_string("error.html", {"message": message}), status=status_code)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return page_or_json(request, 400, "invalid", "The request is malformed, or names a host that is not allowed.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return page_or_json(request, 403, "permission_denied", "Your role does not allow this.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return page_or_json(request, 404, "not_found", _NOT_FOUND)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = "This form is out of date, or cookies are off. Go back, load the page again, and send it once more."
    return page_or_json(request, 403, "permission_denied", message)


def too_many_requests(request: HttpRequest) -> HttpResponse:
    return page_or_json(request, 429, "throttled", "There have been too many requests. Wait a minute.")


def server_error(request: HttpRequest) -> HttpResponse:
    if isinstance(sys.exception(), OperationalError | RedisError):
        return page_or_json(
            request, 503, Unavailable.code, "The database or Redis did not answer. Try again in a moment."
        )
    return page_or_json(request, 500, "server_error", "Something went wrong on the server. Its log says where.")
