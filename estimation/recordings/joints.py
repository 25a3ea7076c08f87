"""A measurement's files that share a clock, read and analysed as one recording."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from django.db.models import Count, Q

from estimation.models import JointFeatureSet
from estimation.signals.analysis import Analysis, Summary
from estimation.signals.catalogue import ALGORITHM_VERSION
from estimation.signals.hints import NO_HINTS, Hints
from studies.errors import InputError, StorageError
from studies.formats.tables.recording_columns import Window
from studies.formats.tables.recording_joins import extent_of, joins_among
from studies.formats.waveforms.joining import join
from studies.formats.waveforms.limits import TooLargeError
from studies.formats.waveforms.waveform import Waveform
from studies.models import Measurement, Recording, RecordingSpan

_KEYS_IN_A_QUERY = 500


@dataclass(frozen=True, slots=True)
class Joint:
    """Times are seconds from the start of the earliest file."""

    spans: tuple[RecordingSpan, ...]
    window_s: Window | None
    shared_s: Window  # the stretch that all the files cover

    @property
    def recordings(self) -> list[Recording]:
        return [span.recording for span in self.spans]

    @property
    def content(self) -> str:
        return "".join(map(content_of, self.recordings))

    @property
    def key(self) -> str:
        """Any change to the files, their kinds or the window gives another, so stored features are never stale."""
        described = [self.spans[0].recording_id, self.content, self.window_s, ALGORITHM_VERSION]
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def read_waveform(self) -> Waveform:
        return join(" with ".join(map(str, self.recordings)), [each.read_waveform() for each in self.recordings])


def content_of(recording: Recording) -> str:
    """Changes whenever reading it would give something else."""
    return repr((recording.sha256, recording.given_rate_hz, recording.given_signal, recording.given_kinds))


def joints_of(measurements: Q, *, with_rejected: bool = False) -> list[Joint]:
    chosen = Measurement.objects.filter(pk__in=Measurement.objects.filter(measurements).values("pk"))
    several = chosen.annotate(files=Count("spans")).filter(files__gt=1).values("pk")
    spans = RecordingSpan.objects.filter(measurement__in=several).select_related("recording")
    by_measurement = groupby(spans.order_by("measurement", "pk"), lambda span: span.measurement_id)
    return [joint for _, own in by_measurement for joint in _joints(list(own), with_rejected)]


def _joints(spans: list[RecordingSpan], with_rejected: bool) -> Iterator[Joint]:
    extents = [extent_of(span.recording.channels or (), span.recording.duration_s or 0) for span in spans]
    for found in joins_among(extents, [span.window_s for span in spans]):
        kept = [at for at in found.places if with_rejected or spans[at].recording.review != Recording.Review.REJECTED]
        # A file that is left alone keeps the window that it had from a rejected one.
        if not kept or (len(kept) == 1 and (spans[kept[0]].window_s or not found.window_s)):
            continue
        covered = [(start.at_s, start.at_s + extents[at].duration_s) for at in kept if (start := extents[at].start)]
        starts_s, ends_s = zip(*covered, strict=True)
        window_s = found.window_s and _after(min(starts_s), found.window_s)
        yield Joint(tuple(spans[at] for at in kept), window_s, _after(min(starts_s), (max(starts_s), min(ends_s))))


def _after(origin_s: float, window_s: Window) -> Window:
    return max(0.0, round(window_s[0] - origin_s, 6)), max(0.0, round(window_s[1] - origin_s, 6))


def stored_features(joints: Sequence[Joint]) -> dict[str, JointFeatureSet]:
    """By key, for those that have them."""
    return JointFeatureSet.objects.in_bulk([joint.key for joint in joints], field_name="key")


def analyse_joints(measurements: Q) -> None:
    """Those that have no features yet. The windows of one set of files share its analysis."""
    joints = joints_of(measurements)
    keys = [joint.key for joint in joints]
    done = {
        key
        for at in range(0, len(keys), _KEYS_IN_A_QUERY)
        for key in JointFeatureSet.objects.filter(key__in=keys[at : at + _KEYS_IN_A_QUERY]).values_list(
            "key", flat=True
        )
    }
    missing = sorted((each for each in joints if each.key not in done), key=lambda each: each.content)
    for _, same_files in groupby(missing, lambda each: each.content):
        rows = [
            JointFeatureSet(recording=joint.recordings[0], key=joint.key, **result)
            for joint, result in _results(list(same_files), NO_HINTS)
        ]
        JointFeatureSet.objects.bulk_create(rows, ignore_conflicts=True)  # another file's job may be at them too


def analyse_again(joints: list[Joint], hints: Hints) -> None:
    """Windows of one set of files."""
    for joint, result in _results(joints, hints):
        JointFeatureSet.objects.filter(key=joint.key).update(**result)


def _results(joints: list[Joint], hints: Hints) -> Iterable[tuple[Joint, dict[str, Any]]]:
    try:
        analysis = Analysis(joints[0].read_waveform(), hints)
    except (StorageError, TooLargeError):
        raise
    except InputError as error:
        return [(joint, asdict(Summary(False, [str(error)], {}, 0.0))) for joint in joints]
    settling = analysis.settling
    return [(joint, asdict(analysis.summarise(*joint.window_s or ())) | settling) for joint in joints]
