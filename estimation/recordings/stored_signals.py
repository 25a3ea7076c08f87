"""Stored features, as estimators take them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np
import orjson
from django.db.models import Expression, Q, TextField
from django.db.models.functions import Cast

from estimation.estimators.cases import NO_FEATURES, Signals, feature_row
from estimation.estimators.clips import Clip
from estimation.models import FeatureSet, JointFeatureSet
from estimation.recordings.joints import joints_of
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.formats.waveforms.waveform import FloatArray
from studies.models import Recording, RecordingSpan, Study
from studies.validation.statistics.regression.scaling import mean_of_known

_Result = tuple[bool, list[str], FloatArray]  # whether it is usable, its problems and its features


@dataclass(frozen=True, slots=True)
class _Part:
    """What is read of each set of features."""

    column: Expression | str
    row: Callable[[Any], FloatArray]
    absent: FloatArray


# As text, because the standard parser would take a third of a large study's run over the numbers.
_ALL = _Part(Cast("features", TextField()), lambda text: feature_row(orjson.loads(text)), NO_FEATURES)
_RATE = _Part("features__hr_bpm", lambda rate: np.array([rate], dtype=float), np.array([np.nan]))


def load_signals(study: Study, clips: Mapping[int, Clip] | None = None) -> dict[int, Signals]:
    """By measurement. Where one has several usable recordings, each feature is their mean. `clips` are by span.

    Files on one clock count as one recording.
    """
    return _load(study, _ALL, clips)


def load_rates(study: Study) -> dict[int, float]:
    """The heart rates alone, for a device's baselines."""
    loaded = _load(study, _RATE, None)
    return {key: rate for key, each in loaded.items() if not isnan(rate := each.features.item())}


def _load(study: Study, part: _Part, clips: Mapping[int, Clip] | None) -> dict[int, Signals]:
    sets = FeatureSet.objects.filter(recording__study=study, algorithm_version=ALGORITHM_VERSION)
    columns = sets.values_list("recording", "span", "usable", "problems", part.column)
    stored: dict[tuple[int, int | None], _Result] = {
        (recording, span): (usable, found, part.row(features))
        for recording, span, usable, found, features in columns.iterator(chunk_size=200)
    }
    together = _joint_results(study, part)
    rows: dict[int, list[FloatArray]] = defaultdict(list)
    problems: dict[int, list[str]] = defaultdict(list)
    usable_clips: dict[int, tuple[Clip, ...]] = defaultdict(tuple)
    starts_s: dict[int, float | None] = {}
    spans = RecordingSpan.objects.filter(recording__study=study).order_by("pk")
    fields = ("pk", "recording", "measurement", "start_s", "recording__review", "recording__review_reason")
    for span, recording, key, start_s, review, why, error in spans.values_list(*fields, "recording__job__error"):
        unprocessed = (False, [f"the recording has not been processed: {error or 'still waiting'}"], part.absent)
        usable, found, row = stored.get((recording, None if start_s is None else span), unprocessed)
        if span in together:
            usable, found, row = together[span]
            review = ""  # the joint's result has heeded it
        if review == Recording.Review.REJECTED:
            usable, found = False, [f"the recording was rejected: {why}"]
        problems[key] += found
        starts_s.setdefault(key, start_s)
        if usable or review == Recording.Review.ACCEPTED:
            rows[key].append(row)
            usable_clips[key] += (clips[span],) if clips and span in clips else ()
    return {
        key: Signals(_mean(rows[key] or [part.absent]), joined(found), starts_s[key], usable_clips[key])
        for key, found in problems.items()
    }


def _joint_results(study: Study, part: _Part) -> dict[int, _Result]:
    """By span: a joint's result for its first, and nothing for its others."""
    sets = JointFeatureSet.objects.filter(recording__study=study)
    columns = sets.values_list("key", "usable", "problems", part.column)
    joints = {joint.spans: joint.key for joint in joints_of(Q(session__subject__study=study))}
    wanted = set(joints.values())
    stored: dict[str, _Result] = {
        key: (usable, found, part.row(features))
        for key, usable, found, features in columns.iterator(chunk_size=200)
        if key in wanted
    }
    results: dict[int, _Result] = {}
    for spans, key in joints.items():
        if key in stored:
            usable, found, row = stored[key]
            is_accepted = any(span.recording.review == Recording.Review.ACCEPTED for span in spans)
            results |= {span.pk: (False, [], part.absent) for span in spans}
            results[spans[0].pk] = (usable or is_accepted, found, row)
    return results


def joined(problems: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(problems))


def _mean(rows: list[FloatArray]) -> FloatArray:
    return rows[0] if len(rows) == 1 else mean_of_known(np.array(rows))
