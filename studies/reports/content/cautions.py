"""What a reader must know beside the verdicts: doubts about the record, and limits of the standards."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from studies.reports.content.phrases import counted
from studies.reports.content.trial_record import cautions_on_the_trial
from studies.reports.report import Report
from studies.validation.ledger.origins import Basis
from studies.validation.ledger.rests import NONE
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.kinds import KINDS_BY_CONDITION, Kind
from studies.validation.protocol.records import Carried

_CUFFLESS = (
    "ISO 81060-2 is a standard for cuffs. {} can meet it by repeating its calibration reading, so it must also "
    "be tested on changes in pressure and for stability over time (IEEE 1708, ISO 81060-3, ESH 2023)."
)
_OLD_RUN = (
    "An earlier release made this run, and did not record which of a subject's calibrations was in force. "
    "Its baselines and its after-time test may flatter it. Run the estimator again."
)
_MOST_NAMED = 5


def cautions(report: Report) -> list[str]:
    lines = (
        ["The study or its features have changed since this run. Run the estimator again."]
        if report.about.stale
        else []
    )
    return [
        *lines,
        *_about_the_method(report),
        *_about_the_record(report),
        *_duplicates(report),
        *cautions_on_the_trial(report.ledger.study),
        *report.about.warnings,
    ]


def _about_the_method(report: Report) -> Iterator[str]:
    if _may_have_the_wrong_calibration(report):
        yield _OLD_RUN
    if report.cuffless is False:
        return
    if report.columns.resting.all():
        yield _CUFFLESS.format(
            "A cuffless method like this one" if report.cuffless else "If this device is cuffless, it"
        )
    unnamed = (pair.slot for pair in report.ledger.pairs_in(report.columns.of_kind(Kind.CHANGE)))
    own = dict.fromkeys(slot.condition for slot in unnamed if not slot.measurement.test)
    if names := [name for name in own if name not in KINDS_BY_CONDITION]:
        yield f"IEEE 1708 takes {', '.join(names)} as an induced change. A reading at rest has the condition static."


def _about_the_record(report: Report) -> Iterator[str]:
    if doubts := [(session, doubt) for session, doubt in report.doubts if doubt.column or doubt.is_out_of_turn]:
        session, first = doubts[0]
        yield (
            f"Times, numbers or conditions contradict each other in {counted(len(doubts), 'reading')}, so the wrong "
            f"readings may be scored. First at subject {session.subject}, session {session.label}: {first.words}."
        )
    if unknown := int(np.count_nonzero(report.columns.period == NONE)):
        yield (
            f"No calibration is known for {counted(unknown, 'pair')}: they came before the first, or missing times "
            "leave it open. They count for accuracy, but not for tracking."
        )
    void = {
        slot.period
        for slot in report.ledger.slots
        if slot.period and slot.period.recorded and not slot.period.reference
    }
    if void and report.columns.basis is Basis.MARKED:
        yield f"No valid reference stands for {counted(len(void), 'calibration')}. Each still ends the one before."
    series = (row.slot for row in report.ledger.rows if row.slot.kind is Kind.AWAKE_ASLEEP)
    if unplaced := sum(slot.condition not in ("awake", "asleep") for slot in series):
        yield f"No condition or sleep diary says whether the subject was awake at {counted(unplaced, 'reading')}."
    if report.timing_breaches:
        yield f"The protocol's rest or timing was not kept for {counted(report.timing_breaches, 'reading')}."


def _duplicates(report: Report) -> Iterator[str]:
    if certain := [row.slot for row in report.ledger.excluded if row.fate is Fate.DUPLICATE]:
        rows = ", ".join(str(slot.measurement.row) for slot in certain[:_MOST_NAMED] if slot.measurement.row)
        where = f" (rows {rows}{' and more' if len(certain) > _MOST_NAMED else ''})" if rows else ""
        yield f"Duplicates of an earlier row, time and all, are not scored: {counted(len(certain), 'row')}{where}."
    if count := report.alike.rows:
        yield (
            f"{counted(count, 'pair')} may be duplicates: each has all the values of another in its session. "
            "Without times of their own that cannot be told, so they are scored."
        )


def _may_have_the_wrong_calibration(report: Report) -> bool:
    ledger, columns = report.ledger, report.columns
    if columns.basis is not Basis.RUN or any(
        isinstance(each, Carried) for each in ledger.method.carried_forward.values()
    ):
        return False
    calibrates_later = any(
        (one.subject, one.fate, following.fate) == (following.subject, Fate.SCORED, Fate.CALIBRATION)
        for one, following in pairwise(ledger.slots)
    )
    return calibrates_later or len(set(columns.period.tolist()) - {NONE}) > len(columns.subjects)
