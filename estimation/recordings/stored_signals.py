"""Stored features, as estimators take them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import orjson
from django.db.models import Q, TextField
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


def load_signals(study: Study, clips: Mapping[int, Clip] | None = None) -> dict[int, Signals]:
    """By measurement. Where one has several usable recordings, each feature is their mean. `clips` are by span.

    Files on one clock count as one recording.
    """
    sets = FeatureSet.objects.filter(recording__study=study, algorithm_version=ALGORITHM_VERSION)
    # As text, because the standard parser would take a third of a large study's run over the numbers.
    columns = sets.values_list("recording", "span", "usable", "problems", Cast("features", TextField()))
    stored: dict[tuple[int, int | None], _Result] = {
        (recording, span): (usable, found, feature_row(orjson.loads(features)))
        for recording, span, usable, found, features in columns.iterator(chunk_size=200)
    }
    together = _joint_results(study)
    rows: dict[int, list[FloatArray]] = defaultdict(list)
    problems: dict[int, list[str]] = defaultdict(list)
    usable_clips: dict[int, tuple[Clip, ...]] = defaultdict(tuple)
    starts_s: dict[int, float | None] = {}
    spans = RecordingSpan.objects.filter(recording__study=study).order_by("pk")
    fields = ("pk", "recording", "measurement", "start_s", "recording__review", "recording__review_reason")
    for span, recording, key, start_s, review, why, error in spans.values_list(*fields, "recording__job__error"):
        unprocessed = (False, [f"the recording has not been processed: {error or 'still waiting'}"], NO_FEATURES)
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
        key: Signals(_mean(rows[key]), joined(found), starts_s[key], usable_clips[key])
        for key, found in problems.items()
    }


def _joint_results(study: Study) -> dict[int, _Result]:
    """By span: a joint's result for its first, and nothing for its others."""
    sets = JointFeatureSet.objects.filter(recording__study=study)
    columns = sets.values_list("key", "usable", "problems", Cast("features", TextField()))
    joints = {joint.spans: joint.key for joint in joints_of(Q(session__subject__study=study))}
    wanted = set(joints.values())
    stored: dict[str, _Result] = {
        key: (usable, found, feature_row(orjson.loads(features)))
        for key, usable, found, features in columns.iterator(chunk_size=200)
        if key in wanted
    }
    results: dict[int, _Result] = {}
    for spans, key in joints.items():
        if key in stored:
            usable, found, row = stored[key]
            is_accepted = any(span.recording.review == Recording.Review.ACCEPTED for span in spans)
            results |= {span.pk: (False, [], NO_FEATURES) for span in spans}
            results[spans[0].pk] = (usable or is_accepted, found, row)
    return results


def joined(problems: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(problems))


def _mean(rows: list[FloatArray]) -> FloatArray:
    if len(rows) < 2:
        return rows[0] if rows else NO_FEATURES
    return mean_of_known(np.array(rows))
