from pathlib import PurePosixPath
from typing import IO, Any

from django.http import FileResponse

from studies import files
from studies.models import Study


def download(study: Study, name: str, file: IO[Any]) -> FileResponse:
    printable = "".join(filter(str.isprintable, PurePosixPath(name).name))
    return FileResponse(
        file, as_attachment=True, filename=study.file_name(printable), content_type="application/octet-stream"
    )


def download_stored(study: Study, name: str, sha256: str) -> FileResponse:
    return download(study, name, files.open_checked(sha256))
