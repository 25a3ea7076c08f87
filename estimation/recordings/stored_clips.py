"""Stored recordings, as networks take them."""

from estimation.estimators.clips import Clip
from studies.models import Recording, RecordingSpan, Study


def clip_of(recording: Recording, window_s: tuple[float, float] | None = None) -> Clip:
    duration_s = recording.duration_s or 0.0
    start_s, end_s = window_s or (0.0, duration_s)
    content = repr((recording.sha256, recording.given_rate_hz, recording.given_signal, recording.given_kinds))
    kinds = frozenset(channel["kind"] for channel in recording.channels or ())
    return Clip(recording.pk, content, kinds, start_s, min(end_s, duration_s), recording.read_waveform)


def load_clips(study: Study) -> dict[int, Clip]:
    """By span."""
    recordings = study.recordings.in_bulk()
    spans = RecordingSpan.objects.filter(recording__study=study)
    return {span.pk: clip_of(recordings[span.recording_id], span.window_s) for span in spans.iterator()}
