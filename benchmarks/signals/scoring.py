"""Detections against labels."""

from dataclasses import dataclass

import numpy as np

from studies.formats.waveforms.waveform import FloatArray


@dataclass(frozen=True, slots=True)
class Counts:
    found: int = 0
    missed: int = 0
    invented: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.found + other.found, self.missed + other.missed, self.invented + other.invented)

    @property
    def f1_percent(self) -> float:
        return 200 * self.found / (2 * self.found + self.missed + self.invented)


def count_matches(labels_s: FloatArray, detections_s: FloatArray, within_s: float) -> Counts:
    """Each label and each detection is used at most once."""
    labels, detections = np.sort(labels_s).tolist(), np.sort(detections_s).tolist()
    found = label = detection = 0
    while label < len(labels) and detection < len(detections):
        late_s = detections[detection] - labels[label]
        found += abs(late_s) <= within_s
        label += late_s >= -within_s
        detection += late_s <= within_s
    return Counts(found, len(labels) - found, len(detections) - found)
