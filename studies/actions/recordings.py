from contextlib import suppress
from dataclasses import asdict

from django.core.files import File

from studies import files
from studies.actions.audit import WORKER, Actor, Trail, changing, refuse_if_locked, required_reason
from studies.errors import InputError
from studies.events import recordings_changed, recordings_stored
from studies.formats.tables.reading_columns import AWAITING_VALUE
from studies.formats.tables.recording_checks import RecordingFacts, facts_of
from studies.formats.tables.recording_columns import RecordingName, channel_kinds_text
from studies.formats.waveforms.archives import declared_size
from studies.formats.waveforms.limits import FOR_A_PAGE, Budget, TooLargeError, check_bytes, within
from studies.models import Measurement, Recording, RecordingSpan, Reference, Study
from studies.validation.protocol.records import Pressure

MOST_BYTES_READ_AT_ONCE = 1024**2  # for devices, whose uploads must not all be read twice
_MOST_SAMPLES_READ_AT_ONCE = 1_000_000


def inspect_if_small(name: RecordingName, file: File, budget: Budget | None = None) -> RecordingFacts | None:
    """A sender learns at once that a small file is unreadable. One that unpacks large is left to a worker."""
    with suppress(TooLargeError), within(budget or Budget(MOST_BYTES_READ_AT_ONCE, _MOST_SAMPLES_READ_AT_ONCE)):
        check_bytes(name.path, declared_size(file))
        return facts_of(name, b"".join(file.chunks()))
    return None


def new_recording(
    study: Study, name: RecordingName, sha256: str, size_bytes: int, facts: RecordingFacts | None
) -> Recording:
    return Recording(
        study=study,
        name=name.path,
        sha256=sha256,
        size_bytes=size_bytes,
        given_rate_hz=name.rate_hz,
        given_signal=name.signal or "",
        given_kinds=channel_kinds_text(name.kinds),
        duration_s=facts.duration_s if facts else None,
        channels=facts.channels if facts else None,
    )


def store_recording(
    trail: Trail, name: RecordingName, sha256: str, size_bytes: int, facts: RecordingFacts | None
) -> Recording:
    """A step of an action; the file is stored already."""
    recording = new_recording(trail.study, name, sha256, size_bytes, facts)
    recording.save()
    trail.created("store recording", [recording])
    recordings_stored.send(Recording, recordings=[recording])
    return recording


def add_recording(measurement: Measurement, name: RecordingName, file: File, *, by: Actor) -> None:
    refuse_if_locked(measurement.study)
    facts = inspect_if_small(name, file, FOR_A_PAGE)
    if facts and not any(channel["kind"] for channel in facts.channels):
        names = ", ".join(str(channel["name"]) for channel in facts.channels)
        raise InputError(f"{name.path}: no channel ({names}) is of a known kind; say which is which")
    sha256 = files.store_file(file)
    with changing(measurement.study, by) as trail:
        if not measurement.spans.filter(recording__sha256=sha256).exists():
            recording = store_recording(trail, name, sha256, file.size, facts)
            with trail.watching("add recording", measurement):
                measurement.spans.create(recording=recording)


def review_recording(recording: Recording, review: Recording.Review, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(recording.study, by) as trail:
        trail.update(f"{review.removesuffix('ed')} recording", recording, reason, review=review, review_reason=reason)
        rejoin(recording)


def rejoin(recording: Recording) -> None:
    """What it shares a measurement with has changed, so a worker must look for files on one clock again."""
    if RecordingSpan.objects.filter(measurement__spans__recording=recording).exclude(recording=recording).exists():
        recordings_changed.send(Recording, recordings=[recording])


def record_arterial_references(study: Study, results: dict[Reference, Pressure | str]) -> None:
    """Each result is a window's pressure, or why it has none. A reference is read once and then stands."""
    with changing(study, WORKER) as trail:
        for reference, result in results.items():
            reference.refresh_from_db()
            if reference.sbp is None and reference.missing_reason in AWAITING_VALUE.values():
                values, why = ({}, result) if isinstance(result, str) else (asdict(result), "")
                trail.update(f"read {reference.kind.replace('_', ' ')}", reference, missing_reason=why, **values)
