"""The test step of a guided session that a live window can be stored for."""

from dataclasses import dataclass
from datetime import timedelta

from django.utils import timezone

from studies.actions.audit import Trail
from studies.actions.matching import attach, create_measurement, match_waiting
from studies.models import Measurement, Session, Subject, Upload
from studies.models.session import IS_OPEN
from studies.validation.protocol.guide import Turn, entries_of
from studies.validation.protocol.records import MeasurementRecord
from studies.views.turns import turn_state

# The device's reading may be typed or uploaded a moment before the press, and that ends the step's turn.
_JUST_TAKEN = timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class Step:
    session: Session
    turn: Turn
    measurement: Measurement | None = None  # if it has just been taken
    rest_s: int = 0

    @property
    def token(self) -> str:
        """The page sends this back, so that a late press can never land on another step or subject."""
        return f"{self.session.pk}-{self.turn.token}"

    @property
    def label(self) -> str:
        return self.session.subject.study.protocol.entry_label(self.turn.letter, self.turn.step)


def open_step(subject: Subject) -> Step | None:
    """A session from paper has none: its readings were taken at another time."""
    session = subject.sessions.filter(IS_OPEN).exclude(seated_at=None).first()
    if not session:
        return None
    state = turn_state(session)
    if state.turn and state.turn.letter == "T":
        return Step(session, state.turn, rest_s=state.rest_s)
    last = next(reversed(entries_of(state.record)), None)
    if not isinstance(last, MeasurementRecord) or last.excluded_reason or not last.time:
        return None
    measurement = session.measurements.get(pk=last.key)
    if timezone.now() - last.time > _JUST_TAKEN or measurement.uploads.filter(live_measurement__isnull=False).exists():
        return None
    return Step(session, Turn("T", last.step or 0, last.position), measurement)


def put_on_step(trail: Trail, upload: Upload, step: Step) -> None:
    """As when a coordinator saves the step as a recording alone. The upload has no pressure, so it gives none."""
    measurement = step.measurement or create_measurement(trail, step.session, step.turn, timezone.now(), {})
    attach(trail, upload, measurement)
    match_waiting(trail, subject_code=upload.subject_code)
