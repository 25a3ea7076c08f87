"""Blank sheets for a visit: one for the coordinator, and one for each observer, who sees no other value."""

from collections.abc import Iterator

from studies.models import Study
from studies.paper.printing import Document, Section, Table
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Visit
from studies.validation.protocol.records import Arm
from studies.validation.protocol.scripts import Script, Step

COORDINATOR = "coordinator"
_OBSERVERS = {"observer-1": "Observer 1", "observer-2": "Observer 2"}
_SPARE_ROWS = 3
_NOT_HERE = "–"  # the template shades it
_CORRECTING = "To correct a value, strike it through once, write the new one, and add your initials and the date."
_REPEATING = "Write a repeat in a spare row, with its step. Do not overwrite the first attempt."


def sheets_of(study: Study) -> dict[str, str]:
    """Each sheet's title, by its name."""
    return {COORDINATOR: "Coordinator", **(_OBSERVERS if study.uses_observers else {})}


def worksheet(study: Study, visit: Visit, sheet: str, subject_code: str = "") -> Document:
    who, leads = sheets_of(study)[sheet], sheet == COORDINATOR
    # The first side is drawn at the visit, so the sheets say only "first" and "other".
    first_arm = Arm.LEFT if study.protocol.swaps_arms else None
    scripts = [Script(study.protocol, test, index, first_arm) for index, test in enumerate(visit.tests)]
    facts = [("Subject's code", subject_code), ("Date", ""), (f"{who}'s name", "")]
    if leads:
        tests = [_for_coordinator(study, script) for script in scripts]
        facts += [(f"{title}'s name", "") for name, title in sheets_of(study).items() if name != COORDINATOR]
    else:
        tests = [_for_observer(script) for script in scripts if script.steps]
    if first_arm:
        facts.append(("First side, by the coordinator's coin: left or right", ""))
    return Document(
        title=f"{who}'s worksheet: {visit.title}",
        header=f"{study.slug} · {visit.title} · {who} · Subject {subject_code or '_' * 14}",
        footer=_CORRECTING,
        sections=[
            Section("", list(_rules(study, leads)), facts),
            *tests,
            Section("", facts=[("Signature", ""), ("Date", "")]),
        ],
    )


def _rules(study: Study, leads: bool) -> Iterator[str]:
    yield f"Pressures are in mmHg. {_REPEATING}"
    if not leads:
        yield "Keep this sheet out of the other observer's sight, and do not look at the device."
    elif study.uses_observers:
        yield (
            f"Have a reference repeated if the observers differ by more than {study.observer_tolerance_mmhg:g} mmHg "
            "in SBP or DBP. Tell them no value."
        )


def step_title(script: Script, step: Step) -> str:
    label = script.label(step.letter, step.number)
    return f"{label}, at rest" if step.is_own_rest else label


def _step_cell(script: Script, step: Step) -> str:
    title = step_title(script, step)
    if step.arm and step.letter == "R":
        return f"{title}, {'first' if step.arm is script.first_arm else 'other'} side"
    return title


def _form(script: Script, columns: dict[str, float], rows: list[list[str]]) -> Table:
    step_width = 1.1 if all(len(row[0]) < 4 for row in rows) else 2.8
    spare = [[""] * (len(columns) + 1)] * _SPARE_ROWS
    return Table({"Step": step_width, **columns}, rows + spare, is_form=True)


def _for_observer(script: Script) -> Section:
    rows = [[_step_cell(script, step), "", "", "", ""] for step in script.steps if step.letter == "R"]
    return Section(script.test.title, table=_form(script, {"Time": 1.5, "SBP": 1.5, "DBP": 1.5, "Remark": 4}, rows))


def _for_coordinator(study: Study, script: Script) -> Section:
    test, notes = script.test, [script.test.procedure.instruction]
    if test.kind is Kind.AWAKE_ASLEEP:
        return Section(test.title, notes, [(name, "") for name in ("Fitted at", "Fell asleep", "Woke", "Removed at")])
    if not script.steps:
        return Section(test.title, notes, [("Recording began", ""), ("Recording ended", "")])
    if test.rest_pairs:
        notes = [f"First at rest, seated, with the sensor at heart level. Then: {notes[0]}"]
    noted = test.procedure.noted if test.name else ()
    pressures = ("Device SBP", "Device DBP") if study.uses_observers else ("SBP", "DBP")
    # Each column's width, and the kinds of step that have a value in it.
    columns = {
        "Time": (1.2, "RT"),
        **({"Observers agree": (1.3, "R")} if study.uses_observers else {}),
        **dict.fromkeys(pressures, (1.2, "T" if study.uses_observers else "RT")),
        **({"Cuff: arm or wrist": (1.3, "R")} if test.name and not study.uses_observers else {}),
        **{each.title: (1.4, "T") for each in noted},
        "If it failed, why": (3, "RT"),
    }
    rows = [
        [_step_cell(script, step), *("" if step.letter in letters else _NOT_HERE for _, letters in columns.values())]
        for step in script.steps
    ]
    return Section(test.title, notes, table=_form(script, {name: width for name, (width, _) in columns.items()}, rows))
