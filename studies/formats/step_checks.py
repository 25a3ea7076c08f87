"""Signs that a session's rows are not what their steps say: two visits under one name, or a mistyped step."""

from collections.abc import Sequence
from datetime import timedelta

from studies.formats.reading_columns import Reading, Step
from studies.formats.sheets import Sheet

_LONGEST_GAP = timedelta(hours=6)


def check_steps(sheet: Sheet, readings: Sequence[Reading]) -> None:
    seen: dict[Step, Reading] = {}
    for reading in readings:
        if (step := reading.step) is None:
            continue
        name = f"{step.letter}{step.number}"
        other, neighbour = ("T", step.number - 1) if step.letter == "R" else ("R", step.number + 1)
        for earlier in filter(None, map(seen.get, (step, Step(other, step.number), Step(other, neighbour)))):
            if (gap := _gap(earlier, reading)) > _LONGEST_GAP:
                span = f"{gap.days} days" if gap.days > 1 else f"{gap / timedelta(hours=1):.0f} hours"
                cause = f"{name} is {span} from row {earlier.row}, which it would replace or be paired with"
                column = "date" if "date" in sheet.headers else "time"
                sheet.complain(reading.row, column, f"{cause}; name each visit in the column session")
                break
        if step in seen and any(each.number > step.number for each in seen):
            sheet.warnings.append(
                f"{sheet.name}, row {reading.row}: {name} replaces row {seen[step].row} "
                "after later steps; is it mistyped?"
            )
        seen[step] = reading


def _gap(first: Reading, second: Reading) -> timedelta:
    if not (first.time and second.time):
        return timedelta()
    return timedelta(seconds=abs(second.time.timestamp() - first.time.timestamp()))
