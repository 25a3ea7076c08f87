"""A run's learning curves and checkpoints, kept where any worker can take them up."""

import logging
from collections.abc import Mapping

from django.conf import settings
from django.core.files.storage import default_storage

from estimation.estimators.clips import Clip
from estimation.estimators.workspace import Curve, Journal
from estimation.models import OPEN_STATES, AttentionWindow, Run, Training
from studies import files
from studies.validation.protocol.records import Outcome, Pressure

logger = logging.getLogger(__name__)


class RunJournal(Journal):
    def __init__(self, run: Run) -> None:
        # A killed worker's job waits for its lease to end, so more checkpoints than that would save little.
        self.checkpoint_every_s = settings.JOB_LEASE_S
        self._run = run
        self._attention: dict[tuple[int, int, float], list[float]] = {}

    def begin(self, key: str, title: str) -> bytes | None:
        training, _ = self._run.trainings.get_or_create(key=key, defaults={"title": title})
        try:
            return files.load(training.checkpoint_sha256) if training.checkpoint_sha256 else None
        except files.DamagedFileError as error:
            logger.warning("A training starts again, since its checkpoint cannot be used: %s", error)
            return None

    def save(self, key: str, checkpoint: bytes) -> None:
        """The file is whole before a row names it, so a kill at any moment leaves one to go on from."""
        _replace_checkpoint(self._run.trainings.get(key=key), files.store(checkpoint))

    def plot(self, key: str, curve: Curve, kept_epoch: int) -> None:
        self._run.trainings.filter(key=key).update(curve=curve, kept_epoch=kept_epoch)

    def attend(self, measurement: int, clip: Clip, start_s: float, weights: list[float]) -> None:
        # The first estimate is the scored one. Recalibration then asks what the first model would have said.
        self._attention.setdefault((measurement, clip.recording, start_s), [round(each, 5) for each in weights])

    def store_attention(self, outcomes: Mapping[int, Outcome]) -> None:
        AttentionWindow.objects.bulk_create(
            (
                AttentionWindow(run=self._run, measurement_id=key, recording_id=recording, start_s=at_s, weights=each)
                for (key, recording, at_s), each in self._attention.items()
                if isinstance(outcomes.get(key), Pressure)
            ),
            batch_size=500,
        )


def discard_checkpoints() -> None:
    """Those of runs that have ended, however they did. A checkpoint is several times the size of its network."""
    for training in Training.objects.exclude(checkpoint_sha256="").exclude(run__job__state__in=OPEN_STATES):
        _replace_checkpoint(training, "")


def _replace_checkpoint(training: Training, sha256: str) -> None:
    old, training.checkpoint_sha256 = training.checkpoint_sha256, sha256
    training.save(update_fields=["checkpoint_sha256"])
    if old and not Training.objects.filter(checkpoint_sha256=old).exists():  # two like runs share their files
        default_storage.delete(f"{old[:2]}/{old}")
