from dataclasses import asdict, dataclass

from studies import files
from studies.actions.audit import WORKER, Trail, changing, values_of
from studies.events import recordings_stored
from studies.formats.reading_columns import RecordingName
from studies.formats.recording_sources import RecordingFacts, inspect_recording
from studies.models import Device, Measurement, Recording, Reference, Study
from studies.validation.records import Pressure


@dataclass(frozen=True, slots=True)
class Destination:
    """The measurement that an upload names."""

    subject: str
    session: str
    step: int | None


def new_recording(study: Study, name: RecordingName, facts: RecordingFacts) -> Recording:
    return Recording(
        study=study,
        name=name.path,
        given_rate_hz=name.rate_hz,
        given_signal=name.signal or "",
        **asdict(facts),
    )


def record_stored(trail: Trail, recording: Recording) -> None:
    new = values_of(recording, "sha256", "size_bytes", "given_rate_hz", "given_signal", "unmatched_reason")
    trail.record("store recording", recording, recording.name, new=new)


def receive_recording(
    device: Device, name: RecordingName, content: bytes, destination: Destination
) -> tuple[Recording, bool]:
    """The recording, and whether it is new. One that matches no measurement is kept all the same."""
    facts = inspect_recording(name, content)
    files.store(content)
    with changing(device.study, device) as trail:
        measurement, unmatched_reason = _find_measurement(device.study, destination)
        same = device.study.recordings.filter(
            sha256=facts.sha256, given_rate_hz=name.rate_hz, given_signal=name.signal or ""
        )
        if measurement and (attached := same.filter(spans__measurement=measurement).first()):
            return attached, False
        recording = same.exclude(unmatched_reason="").first()
        is_new = recording is None
        if recording is None:
            recording = new_recording(device.study, name, facts)
            recording.device, recording.unmatched_reason = device, unmatched_reason
            recording.save()
            record_stored(trail, recording)
            recordings_stored.send(Recording, recordings=[recording])
        if measurement:
            _attach(trail, recording, measurement)
    return recording, is_new


def _attach(trail: Trail, recording: Recording, measurement: Measurement) -> None:
    recording.unmatched_reason = ""
    recording.save(update_fields=["unmatched_reason"])
    recording.spans.create(measurement=measurement)
    label = trail.study.protocol.step_label("T", measurement.step)
    trail.record("attach recording", recording, recording.name, new={"measurement": f"{measurement.session}, {label}"})


def _find_measurement(study: Study, destination: Destination) -> tuple[Measurement | None, str]:
    if not destination.subject:
        return None, "the upload named no subject"
    candidates = Measurement.objects.filter(
        session__subject__study=study, session__subject__code=destination.subject
    ).order_by("position")
    named = f"subject {destination.subject}"
    if destination.session:
        candidates, named = (
            candidates.filter(session__label=destination.session),
            f"{named}, session {destination.session}",
        )
    if destination.step is not None:
        candidates = candidates.filter(step=destination.step)
        named = f"{named}, {study.protocol.step_label('T', destination.step)}"
    last_attempts = {(each.session_id, each.step): each for each in candidates}
    if len(last_attempts) == 1:
        return next(iter(last_attempts.values())), ""
    return (
        None,
        f"{named} has {'several measurements; name the session and step' if last_attempts else 'no measurement'}",
    )


def record_arterial_references(study: Study, results: dict[Reference, Pressure | str]) -> None:
    """Each result is a window's pressure, or the reason why it has none."""
    fields = ("sbp", "dbp", "missing_reason")
    with changing(study, WORKER) as trail:
        for reference, result in results.items():
            reference.refresh_from_db()
            old = values_of(reference, *fields)
            reference.sbp, reference.dbp, reference.missing_reason = (
                (None, None, result) if isinstance(result, str) else (result.sbp, result.dbp, "")
            )
            if (new := values_of(reference, *fields)) != old:
                reference.save(update_fields=fields)
                description = f"{reference.session}, pair {reference.step}"
                trail.record("read arterial line", reference, description, old=old, new=new)
