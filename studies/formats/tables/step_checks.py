"""Signs that a session's rows are not what their numbers say: two visits under one name, or a mistyped step."""

from collections.abc import Sequence
from datetime import timedelta

from studies.formats.tables.reading_columns import Reading, Step
from studies.formats.tables.sheets import Sheet
from studies.validation.ledger.attempts import LONGEST_GAP, elapsed
from studies.validation.ledger.columns import STATIC


def check_steps(sheet: Sheet, readings: Sequence[Reading]) -> None:
    seen: dict[Step, Reading] = {}
    for reading in readings:
        steps = reading.steps
        replaced = [seen[step] for step in steps if step in seen]
        partners = [seen[each] for step in steps for each in reading.partners_of(step) if each in seen]
        if problem := _problem_with_time(reading, replaced, partners):
            sheet.complain(reading.row, "date" if "date" in sheet.headers else "time", problem)
        if (earlier := _under_another_condition(reading, replaced)) is not None:
            cause = f"{_name(reading)} would replace row {earlier.row}, which is under {earlier.condition}"
            sheet.complain(reading.row, "condition", f"{cause}; number them apart, or give each its own session")
        if replaced and any(each.number > steps[0].number for each in seen):
            _warn(sheet, reading, f"replaces row {replaced[0].row} after later steps; is it mistyped?")
        seen |= dict.fromkeys(steps, reading)
    for step, reading in seen.items():
        if step.letter == "T" and len(reading.steps) == 2 and (repeat := seen[Step("R", step.number)]) is not reading:
            _warn(sheet, repeat, f"has a new reference alone, so row {reading.row}'s test reading is scored against it")
    for step, reading in seen.items():
        is_lone = step.letter == "R" and not any(each in seen for each in reading.partners_of(step))
        if is_lone and reading.condition not in ("", STATIC):
            _warn(sheet, reading, "has no test reading here to store its condition with; give it again with that")
            break


def _under_another_condition(reading: Reading, replaced: list[Reading]) -> Reading | None:
    tests = (each for each in replaced if "T" in each.letters and "T" in reading.letters)
    return next((each for each in tests if reading.condition and each.condition not in ("", reading.condition)), None)


def _problem_with_time(reading: Reading, replaced: list[Reading], partners: list[Reading]) -> str:
    for earlier in replaced + partners:
        if (gap := abs(elapsed(earlier.time, reading.time))) > LONGEST_GAP:
            span = f"{gap.days} days" if gap.days > 1 else f"{gap / timedelta(hours=1):.0f} hours"
            cause = f"{_name(reading)} is {span} from row {earlier.row}, which it would replace or be paired with"
            return f"{cause}; name each visit in the column session"
    for earlier in replaced:
        if elapsed(earlier.time, reading.time) < timedelta():
            cause = f"{_name(reading)} was taken before row {earlier.row}, which it would replace"
            return f"{cause}; list attempts oldest first"
    return ""


def _warn(sheet: Sheet, reading: Reading, doubt: str) -> None:
    sheet.warnings.append(f"{sheet.name}, row {reading.row}: {_name(reading)} {doubt}")


def _name(reading: Reading) -> str:
    return f"{reading.step.letter}{reading.step.number}" if reading.step else f"pair {reading.pair}"
