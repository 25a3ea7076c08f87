"""What the folds of one run share while networks train."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from estimation.estimators.clips import Clip

Curve = list[tuple[float, float | None]]  # for each epoch, the RMSE in mmHg on training and on held-out windows


class Journal:
    """Where training leaves its progress. This one keeps nothing; a job's keeps it in the database and file store.

    A `key` stands for everything that decides a training's result.
    """

    checkpoint_every_s = float("inf")

    def begin(self, key: str, title: str) -> bytes | None:
        """The last checkpoint, if this training was begun before."""
        return None

    def save(self, key: str, checkpoint: bytes) -> None:
        pass

    def plot(self, key: str, curve: Curve, kept_epoch: int) -> None:
        pass

    def attend(self, measurement: int, clip: Clip, start_s: float, weights: list[float]) -> None:
        pass


@dataclass(slots=True)
class Workspace:
    journal: Journal = field(default_factory=Journal)
    folder: Path | None = None  # for scratch files; by default the system's
    kept: dict[object, Any] = field(default_factory=dict)  # whatever is too costly to make again in each fold
