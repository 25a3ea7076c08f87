"""The attempts that a subject's leaving takes out. No sensitivity analysis brings them back."""

from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.participation import Participation, Status


def why_unusable(slot: Slot, participation: Participation) -> tuple[Fate, str] | None:
    """An attempt without a time has that of its session's first reading. With neither, it stays."""
    if participation.outcome is Status.FAILED_SCREENING:
        return Fate.SUBJECT_EXCLUDED, "the subject failed screening"
    if participation.data_withdrawn:
        return Fate.WITHDRAWN, "the subject withdrew their data"
    times = [slot.time or slot.session.first_time, *(each.time for each in slot.references)]
    if participation.withdrawn and any(map(participation.is_after_withdrawal, times)):
        return Fate.WITHDRAWN, f"taken after the subject withdrew on {participation.withdrawn}"
    return None
