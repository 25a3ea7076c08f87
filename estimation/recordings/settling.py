"""One wave for each subject and one lag for each device: a recording that would differ is analysed again.

Only recordings that runs can see have a say, so whatever changes the outcome also makes earlier runs stale.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from django.db.models import Q

from estimation.models import FeatureSet, JointFeatureSet
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.extraction import extract_features
from estimation.recordings.joints import Joint, analyse_again, joints_of
from estimation.signals.catalogue import ALGORITHM_VERSION
from estimation.signals.hints import Findings, Hints, Member, device_of, settle
from studies.errors import InputError
from studies.models import Recording, RecordingSpan, Study


@dataclass(frozen=True, slots=True)
class _Stored:
    recording: int
    member: Member
    hints: Hints  # that its features were computed with
    analyse: Callable[[Hints], None]


def settle_study(study: Study, only: Recording | None = None) -> list[int]:
    """Returns the recordings whose features have changed."""
    owners = _Owners(study)
    stored = [*_recordings(study, owners), *_joints(study, owners)]
    changed = []
    for each, hints in zip(stored, settle([each.member for each in stored], stated_delay_ms(study)), strict=True):
        if hints != each.hints and (only is None or only.pk == each.recording):
            with suppress(InputError):  # a damaged file must not fail another recording's job; `verify` names it
                each.analyse(hints)
                changed.append(each.recording)
    return changed


class _Owners:
    def __init__(self, study: Study) -> None:
        spans = RecordingSpan.objects.filter(recording__study=study).order_by("-pk")
        self.subjects = dict(spans.values_list("recording", "measurement__session__subject__code"))
        uploads = study.uploads.exclude(recording=None).order_by("-pk")
        self.uploads = {pk: rest for pk, *rest in uploads.values_list("recording", "subject_code", "device")}

    def member(self, recording: int, findings: dict, channels: list[dict], review: str) -> Member:
        named, device = self.uploads.get(recording, ("", None))
        subject = self.subjects.get(recording, named) or None
        has_a_say = recording in self.subjects and review != Recording.Review.REJECTED
        return Member(Findings(**findings), subject, (device, device_of(channels)), has_a_say)


def _recordings(study: Study, owners: _Owners) -> Iterator[_Stored]:
    sets = FeatureSet.objects.filter(recording__study=study, span=None, algorithm_version=ALGORITHM_VERSION)
    columns = ("recording", "hints", "findings", "recording__channels", "recording__review")
    for pk, hints, *found in sets.exclude(findings=None).values_list(*columns):
        yield _Stored(pk, owners.member(pk, *found), Hints(**hints), partial(_extract, pk))


def _extract(pk: int, hints: Hints) -> None:
    extract_features(Recording.objects.get(pk=pk), hints)


def _joints(study: Study, owners: _Owners) -> Iterator[_Stored]:
    sets = JointFeatureSet.objects.filter(recording__study=study).exclude(findings=None)
    rows = list(sets.values_list("key", "findings", "hints"))
    findings, stored = {key: found or {} for key, found, _ in rows}, {key: Hints(**hints) for key, _, hints in rows}
    windows: dict[tuple[int, str], list[Joint]] = {}
    for joint in joints_of(Q(session__subject__study=study)) if stored else ():
        if joint.key in stored:
            windows.setdefault((joint.recordings[0].pk, joint.content), []).append(joint)
    for (pk, _), joints in windows.items():
        channels = [channel for each in joints[0].recordings for channel in each.channels or ()]
        member = owners.member(pk, findings[joints[0].key], channels, "")
        # A window that was added later has had no hints yet.
        for hints in {stored[each.key] for each in joints}:
            alike = [each for each in joints if stored[each.key] == hints]
            yield _Stored(pk, member, hints, partial(analyse_again, alike))
