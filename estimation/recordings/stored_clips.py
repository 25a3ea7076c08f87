"""Stored recordings, as networks take them."""

from django.db.models import Q

from estimation.estimators.clips import Clip
from estimation.recordings.joints import Joint, content_of, joints_of
from studies.models import Recording, RecordingSpan, Study


def clip_of(recording: Recording, window_s: tuple[float, float] | None = None) -> Clip:
    duration_s = recording.duration_s or 0.0
    start_s, end_s = window_s or (0.0, duration_s)
    kinds = frozenset(channel["kind"] for channel in recording.channels or ())
    return Clip(recording.pk, content_of(recording), kinds, start_s, min(end_s, duration_s), recording.read_waveform)


def clip_at(measurement: int, recording: Recording) -> Clip:
    """With the files that it is joined to there."""
    joints = (each for each in joints_of(Q(pk=measurement)) if each.recordings[0] == recording)
    return next(map(_clip_of_joint, joints), clip_of(recording))


def _clip_of_joint(joint: Joint) -> Clip:
    kinds = frozenset(channel["kind"] for each in joint.recordings for channel in each.channels or ())
    return Clip(joint.recordings[0].pk, joint.content, kinds, *joint.window_s or joint.shared_s, joint.read_waveform)


def load_clips(study: Study) -> dict[int, Clip]:
    """By span. Files on one clock are one clip, under the first of their spans."""
    recordings = study.recordings.in_bulk()
    spans = RecordingSpan.objects.filter(recording__study=study)
    clips = {span.pk: clip_of(recordings[span.recording_id], span.window_s) for span in spans.iterator()}
    return clips | {each.spans[0].pk: _clip_of_joint(each) for each in joints_of(Q(session__subject__study=study))}
