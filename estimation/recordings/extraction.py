"""The job for one recording: its features, and any references that are read from its arterial line."""

from dataclasses import asdict

from django.db import transaction

from estimation.models import FeatureSet
from estimation.recordings.reprocessing import mark_older_runs_stale
from estimation.signals.analysis import Analysis
from estimation.signals.arterial import ArterialLine
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.actions.audit import WORKER, changing
from studies.actions.recordings import record_arterial_references
from studies.formats.tables.recording_checks import describe_channels
from studies.formats.tables.session_layout import AWAITING_ARTERIAL_VALUE
from studies.formats.waveforms.waveform import Waveform
from studies.models import Recording, Reference
from studies.validation.protocol.records import Pressure


def extract_features(recording: Recording) -> None:
    waveform = recording.read_waveform()
    analysis = Analysis(waveform)
    summaries = [(None, analysis.summarise())] + [
        (span, analysis.summarise(*span.window_s)) for span in recording.spans.all() if span.window_s
    ]
    references = _arterial_references(recording, waveform)
    with transaction.atomic():
        if references:
            record_arterial_references(recording.study, references)
        if recording.feature_sets.exclude(algorithm_version=ALGORITHM_VERSION).exists():
            with changing(recording.study, WORKER) as trail:
                mark_older_runs_stale(trail)
        # This also locks the row, so a repeat of this job waits.
        unchanged = Recording.objects.filter(pk=recording.pk, given_kinds=recording.given_kinds)
        if not unchanged.update(duration_s=waveform.duration_s, channels=describe_channels(waveform)):
            return  # its channels were mapped anew meanwhile, and the job has been queued again
        recording.feature_sets.all().delete()
        FeatureSet.objects.bulk_create(
            FeatureSet(recording=recording, span=span, algorithm_version=ALGORITHM_VERSION, **asdict(summary))
            for span, summary in summaries
        )


def _arterial_references(recording: Recording, waveform: Waveform) -> dict[Reference, Pressure | str]:
    references = list(
        Reference.objects.filter(read_from__recording=recording, missing_reason=AWAITING_ARTERIAL_VALUE).select_related(
            "read_from"
        )
    )
    if not references:
        return {}
    channel = waveform.of_kind("abp")[0]
    line = ArterialLine(channel.samples, channel.rate_hz)
    return {
        reference: line.pressure(*reference.read_from.window_s)
        for reference in references
        if reference.read_from and reference.read_from.window_s
    }
