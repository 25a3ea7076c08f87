"""What the coordinator's and the observers' screens both need to know of a session."""

from dataclasses import dataclass

from django.utils import timezone

from studies.actions.sessions import onward_turn
from studies.loading import load_session
from studies.models import ObserverReading, Session
from studies.validation.protocol.guide import Stop, Turn, entries_of, next_turn
from studies.validation.protocol.records import SessionRecord
from studies.validation.protocol.scripts import Step
from studies.validation.protocol.timing import Clock


@dataclass(frozen=True, slots=True)
class TurnState:
    record: SessionRecord
    next: Turn | Stop
    label: str = ""
    filled_seats: tuple[int, ...] = ()
    rest_s: int = 0
    onward: Turn | None = None  # the step after, if this repeat may be passed over
    step: Step | None = None

    @property
    def turn(self) -> Turn | None:
        return self.next if isinstance(self.next, Turn) else None


def turn_state(session: Session, wanted_token: str = "") -> TurnState:
    study, record = session.subject.study, load_session(session)
    turn = next_turn(record, session.script)
    if not isinstance(turn, Turn):
        return TurnState(record, turn)
    if (onward := onward_turn(session, turn)) and onward.token == wanted_token:
        turn, onward = onward, None
    # Only what the record holds: with a reading saved since, the turn would seem to have no seat left.
    filled = sum(len(each.observers) for each in record.references if each.position == turn.position)
    readings = ObserverReading.objects.filter(reference__session=session, reference__position=turn.position)
    seats = readings.order_by("pk").values_list("seat", flat=True)[:filled]
    earlier = [entry for entry in entries_of(record) if entry.position < turn.position]
    clock = Clock(record, study.protocol, study.plan, unnamed=session.test)
    pause = clock.pause_before(session.test.name, turn.letter, turn.step, earlier[-1] if earlier else None)
    rest_s = round((pause.ends - timezone.now()).total_seconds()) if pause and record.seated_at else 0
    label, step = session.script.label(turn.letter, turn.step), session.script.find(turn.letter, turn.step)
    return TurnState(record, turn, label, tuple(seats), max(rest_s, 0), onward, step)
