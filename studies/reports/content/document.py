"""What a report is made of, whatever it is printed on. Every string here is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from studies.reports.content.plot import Plot
from studies.reports.content.wording import UNCONFIRMED
from studies.validation.protocol.records import SessionRecord
from studies.validation.standards.requirement import Requirement


@dataclass(frozen=True, slots=True)
class Paragraph:
    kind: ClassVar = "paragraph"
    text: str


@dataclass(frozen=True, slots=True)
class Table:
    kind: ClassVar = "table"
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int | None = 1  # those after them hold figures; None: all are text
    notes: Sequence[str] = ()
    has_results: bool = False  # the last column says met, not met or not assessed
    is_detail: bool = False  # folded away on a page
    id: str = ""
    sessions: Sequence[SessionRecord] = ()  # where each row leads

    def holds_figures(self, column: int) -> bool:
        return self.text_columns is not None and column >= self.text_columns


@dataclass(frozen=True, slots=True)
class Figure:
    kind: ClassVar = "figure"
    title: str
    caption: str
    plots: Sequence[Plot]


@dataclass(frozen=True, slots=True)
class Stage:
    """A box of a flow chart. Each line is words and a count."""

    title: str
    count: int
    among: Sequence[tuple[str, int]] = ()
    leaving: Sequence[tuple[str, int]] = ()  # before the next stage


@dataclass(frozen=True, slots=True)
class FlowChart:
    kind: ClassVar = "flow"
    title: str
    stages: Sequence[Stage]
    notes: Sequence[str] = ()

    def as_table(self) -> Table:
        rows = []
        for stage in self.stages:
            rows.append([stage.title, f"{stage.count:,}"])
            rows += [[f"Of these, {words}", f"{count:,}"] for words, count in stage.among]
            rows += [[words, f"−{count:,}"] for words, count in stage.leaving]
        return Table(self.title, ["Step", "Count"], rows, notes=self.notes)


Block = Paragraph | Table | Figure | FlowChart


@dataclass(frozen=True, slots=True)
class Section:
    id: str
    title: str
    blocks: Sequence[Block]

    @property
    def undrawn_blocks(self) -> list[Block]:
        """With a table in place of a flow chart."""
        return [each.as_table() if isinstance(each, FlowChart) else each for each in self.blocks]


def requirements_table(title: str, requirements: Sequence[Requirement], *, is_detail: bool = False) -> Table:
    rows = [
        [each.title + " *" * (not each.confirmed), each.required, each.observed, each.state] for each in requirements
    ]
    notes = [f"{each.title}. {each.note}" for each in requirements if each.note]
    notes += [f"* {UNCONFIRMED}"] * any(not each.confirmed for each in requirements)
    header = ["Requirement", "Required", "Observed", "Result"]
    return Table(title, header, rows, None, notes, has_results=True, is_detail=is_detail)
