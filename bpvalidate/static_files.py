"""Static files, compressed when first asked for. WhiteNoise alone needs a build step for that."""

import gzip
import re
from functools import cache
from pathlib import Path
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.cache import patch_vary_headers
from whitenoise.middleware import WhiteNoiseMiddleware

_TEXT = (".css", ".js", ".json", ".map", ".svg")
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


class CompressedStaticFiles(WhiteNoiseMiddleware):
    @staticmethod
    def serve(static_file: Any, request: HttpRequest) -> HttpResponseBase:
        response = WhiteNoiseMiddleware.serve(static_file, request)
        if not request.path.endswith(_TEXT):
            return response
        patch_vary_headers(response, ["Accept-Encoding"])
        file = response.file_to_stream
        is_wanted = _ACCEPTS_GZIP.search(request.headers.get("Accept-Encoding", ""))
        if not (is_wanted and file and response.status_code == 200) or "Content-Encoding" in response:
            return response
        file.close()
        content = _compressed(file.name)
        headers = {**response.headers, "Content-Encoding": "gzip", "Content-Length": str(len(content))}
        return HttpResponse(content, headers=headers)


@cache
def _compressed(path: str) -> bytes:
    return gzip.compress(Path(path).read_bytes(), compresslevel=6, mtime=0)
