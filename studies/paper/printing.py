"""Documents of headings, text and tables, as a PDF."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from studies.models import Study
from studies.reports.report import SIMULATED_NOTICE


@dataclass(frozen=True, slots=True)
class Table:
    columns: dict[str, float]  # each heading with its share of the width
    rows: list[list[str]]
    is_form: bool = False  # ruled, and tall enough to write in


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    notes: list[str] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)  # one without a value is a line to write on
    table: Table | None = None


@dataclass(frozen=True, slots=True)
class Document:
    """It starts on a new page, and numbers its own pages."""

    title: str
    header: str  # on every page, so that a loose one can be placed
    footer: str
    sections: list[Section]


def print_documents(study: Study, documents: Sequence[Document]) -> bytes:
    from studies.reports.render.as_pdf import typeset  # its engine is large, and few requests need it

    data = {
        "study": study.title,
        "simulated": SIMULATED_NOTICE if study.simulated else "",
        "documents": [asdict(each) for each in documents],
    }
    return typeset("studies.paper", "documents.typ", data)
