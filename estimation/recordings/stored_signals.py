"""Stored features, as estimators take them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import orjson
from django.db.models import TextField
from django.db.models.functions import Cast

from estimation.estimators.cases import NO_FEATURES, Signals, feature_row, mean_of_known
from estimation.estimators.clips import Clip
from estimation.models import FeatureSet
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.formats.waveforms.waveform import FloatArray
from studies.models import Recording, RecordingSpan, Study


def load_signals(study: Study, clips: Mapping[int, Clip] | None = None) -> dict[int, Signals]:
    """By measurement. Where one has several usable recordings, each feature is their mean. `clips` are by span."""
    sets = FeatureSet.objects.filter(recording__study=study, algorithm_version=ALGORITHM_VERSION)
    # As text, because the standard parser would take a third of a large study's run over the numbers.
    columns = sets.values_list("recording", "span", "usable", "problems", Cast("features", TextField()))
    stored: dict[tuple[int, int | None], tuple[bool, list[str], FloatArray]] = {
        (recording, span): (usable, found, feature_row(orjson.loads(features)))
        for recording, span, usable, found, features in columns.iterator(chunk_size=200)
    }
    rows: dict[int, list[FloatArray]] = defaultdict(list)
    problems: dict[int, list[str]] = defaultdict(list)
    usable_clips: dict[int, tuple[Clip, ...]] = defaultdict(tuple)
    starts_s: dict[int, float | None] = {}
    spans = RecordingSpan.objects.filter(recording__study=study).order_by("pk")
    fields = ("pk", "recording", "measurement", "start_s", "recording__review", "recording__review_reason")
    for span, recording, key, start_s, review, why, error in spans.values_list(*fields, "recording__job__error"):
        unprocessed = (False, [f"the recording has not been processed: {error or 'still waiting'}"], NO_FEATURES)
        usable, found, row = stored.get((recording, None if start_s is None else span), unprocessed)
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


def joined(problems: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(problems))


def _mean(rows: list[FloatArray]) -> FloatArray:
    if len(rows) < 2:
        return rows[0] if rows else NO_FEATURES
    return mean_of_known(np.array(rows))
