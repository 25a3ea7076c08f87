from django.http import HttpResponse
from django.utils.http import content_disposition_header

from studies.models import Study


def download(study: Study, name: str, content: str | bytes, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(as_attachment=True, filename=study.file_name(name))
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})
