"""Keeping a study's errors and verdicts from its own team until the lock."""

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.errors import InputError
from studies.models import ResultsHold, Study
from studies.models.monitoring import hides_results

HIDE, OPEN_EARLY = "hide results", "open results early"
WHY_HIDDEN = "This study hides its results until it is locked. An investigator can open them early, under Sign-off."


def hide_results(study: Study, *, by: Actor) -> None:
    with changing(study, by) as trail:
        hold_results(trail)


def hold_results(trail: Trail, reason: str = "") -> None:
    hold, is_new = ResultsHold.objects.get_or_create(study=trail.study, defaults={"hidden": True})
    if is_new:
        trail.created(HIDE, [hold], reason)
    else:
        trail.update(HIDE, hold, reason, hidden=True)


def open_results(study: Study, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(study, by) as trail:
        for hold in ResultsHold.objects.filter(study=study):
            trail.update(OPEN_EARLY, hold, reason, hidden=False)


def refuse_if_hidden(study: Study) -> None:
    if hides_results(study):
        raise InputError(WHY_HIDDEN)


def is_exported_report(path: str) -> bool:
    """Of a member of an export, or of the source file that a restored study keeps of one."""
    return path.startswith(("reports/", "signed/", "imported/")) and path.endswith((".json", ".html", ".pdf"))
