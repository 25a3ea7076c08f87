"""The job for one recording: its features, and any references that are read from its arterial line or finger cuff."""

from dataclasses import asdict

from django.db import transaction
from django.db.models import Q

from estimation.models import FeatureSet
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.finger_pressures import FingerCuff
from estimation.recordings.joints import analyse_joints, joints_of
from estimation.recordings.reprocessing import mark_older_runs_stale
from estimation.signals.analysis import Analysis
from estimation.signals.arterial import ArterialLine
from estimation.signals.catalogue import ALGORITHM_VERSION
from estimation.signals.hints import Hints
from studies.actions.audit import WORKER, changing
from studies.actions.recordings import record_arterial_references
from studies.errors import InputError
from studies.formats.tables.reading_columns import AWAITING_VALUE
from studies.formats.tables.recording_checks import describe_channels
from studies.formats.waveforms.waveform import Waveform
from studies.models import Recording, Reference
from studies.validation.protocol.records import Pressure, ReferenceKind


def extract_features(recording: Recording, hints: Hints | None = None) -> None:
    waveform = recording.read_waveform()
    analysis = Analysis(waveform, hints or Hints(stated_delay_ms(recording.study_id)))
    results = [(None, asdict(analysis.summarise()) | analysis.settling)] + [
        (span, asdict(analysis.summarise(*span.window_s))) for span in recording.spans.all() if span.window_s
    ]
    references = _references(recording, waveform)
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
            FeatureSet(recording=recording, span=span, algorithm_version=ALGORITHM_VERSION, **result)
            for span, result in results
        )
    analyse_joints(Q(spans__recording=recording))


def _references(recording: Recording, waveform: Waveform) -> dict[Reference, Pressure | str]:
    waiting = Reference.objects.filter(read_from__recording=recording, missing_reason__in=AWAITING_VALUE.values())
    spans = {each: each.read_from for each in waiting.select_related("read_from") if each.read_from}
    if not spans:
        return {}
    # A Finapres exports SBP and DBP as a file each.
    joints = {each.spans[0].pk: each for each in joints_of(Q(spans__recording=recording), with_rejected=True)}
    readers: dict[tuple[str, str], ArterialLine | FingerCuff] = {}
    results = {}
    for reference, span in spans.items():
        joint = joints.get(span.pk) if reference.kind == ReferenceKind.FINGER_CUFF else None
        if (key := (reference.kind, joint.content if joint else "")) not in readers:
            readers[key] = _reader(reference.kind, joint.read_waveform() if joint else waveform)
        if window_s := joint.window_s if joint else span.window_s:
            results[reference] = readers[key].pressure(*window_s)
    return results


def _reader(kind: str, waveform: Waveform) -> ArterialLine | FingerCuff:
    if kind == ReferenceKind.FINGER_CUFF:
        return FingerCuff(waveform)
    if not (lines := waveform.of_kind("abp")):
        raise InputError("the reference is to be read from an arterial line, and the recording has none")
    return ArterialLine(lines[0].samples, lines[0].rate_hz)
