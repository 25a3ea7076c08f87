"""Ask about a table's rows where the ledger has doubts, or where a column is only half filled."""

from collections.abc import Sequence

from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.session_layout import SessionBuilder
from studies.formats.tables.sheets import Sheet
from studies.validation.ledger.doubts import doubts_in
from studies.validation.protocol.kinds import STATIC
from studies.validation.protocol.protocols import PAIRED, SEQUENTIAL
from studies.validation.protocol.records import ReferenceKind, Role


def check_steps(sheet: Sheet, readings: Sequence[Reading]) -> None:
    """Of one session."""
    if any(each.test for each in readings):
        for each in readings:
            if not each.test and each.role is not Role.CALIBRATION:
                sheet.complain(each.row, "test", "empty, though other rows of this session name theirs")
    if not any(each.steps for each in readings):
        return
    protocol = SEQUENTIAL if any(each.step for each in readings) else PAIRED
    for doubt in doubts_in(SessionBuilder(protocol).session(0, "", "", readings), protocol):
        row = doubt.entry.row or 0
        if doubt.column:
            sheet.complain(
                row, "date" if doubt.column == "time" and "date" in sheet.headers else doubt.column, doubt.words
            )
        else:
            sheet.warnings.append(f"{sheet.name}, row {row}: {doubt.words}")
    steps = {(each.test, step) for each in readings for step in each.steps}
    for each in readings:
        has_partner = any((each.test, one) in steps for step in each.steps for one in each.partners_of(step))
        if each.steps and each.letters == "R" and not has_partner and each.condition not in ("", STATIC):
            cause = "has no test reading here to store its condition with; give it again with that"
            sheet.warnings.append(f"{sheet.name}, row {each.row}: this reference {cause}")
            break


def check_reference_kinds(sheet: Sheet, readings: Sequence[Reading]) -> None:
    """Of the whole table. ISO 81060-3 would be judged on the rows that name the line, as if there were no others."""
    single = [each for each in readings if each.reference]
    unnamed = [each for each in single if each.kind is None]
    line = next((each for each in single if each.kind is ReferenceKind.ARTERIAL_LINE), None)
    if line and unnamed:
        cause = f"empty in {len(unnamed):,} rows from here on, though row {line.row} names an arterial line"
        sheet.complain(unnamed[0].row, "ref_kind", f"{cause}; fill it in on every row with a reference")
