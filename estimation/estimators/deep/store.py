"""Windows on disk. Each is cut once for all the folds of a run, and memory holds only a batch."""

import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimation.estimators.clips import Clip
from estimation.estimators.deep.designs import Windowing
from estimation.estimators.deep.window_filter import is_steady
from estimation.estimators.deep.windows import cut_window, window_count
from estimation.estimators.interface import Context
from estimation.signals.segments import BoolArray, IntArray
from estimation.signals.sources import Source, choose_sources
from studies.formats.waveforms.waveform import FloatArray

_SAMPLE = np.dtype(np.float16)  # ample for a scaled window, at half the disk


@dataclass(frozen=True, slots=True)
class Cut:
    """One clip's windows."""

    rows: IntArray  # in the store
    starts_s: FloatArray
    steady: BoolArray


class WindowStore:
    def __init__(self, windowing: Windowing, folder: Path | None = None) -> None:
        self.windowing, self.count = windowing, 0
        # It has no name, so it goes with the process, even a killed one.
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._row_bytes = _SAMPLE.itemsize * windowing.shape[0] * windowing.shape[1]
        self._cuts: dict[Clip, Cut] = {}
        self._last: tuple[str, dict[str, Source]] | None = None

    def cut(self, clip: Clip) -> Cut:
        if clip not in self._cuts:
            self._cuts[clip] = self._cut(clip)
        return self._cuts[clip]

    def add(self, window: np.ndarray) -> int:
        self._file.seek(self.count * self._row_bytes)
        self._file.write(window.astype(_SAMPLE).tobytes())
        self.count += 1
        return self.count - 1

    def read(self, rows: IntArray) -> np.ndarray:
        batch = np.empty((len(rows), *self.windowing.shape), _SAMPLE)
        for window, row in zip(batch, rows.tolist(), strict=True):
            self._file.seek(row * self._row_bytes)
            self._file.readinto(window.data)
        return batch

    def _cut(self, clip: Clip) -> Cut:
        window_s, channels = self.windowing.window_s, self.windowing.channels
        count = window_count(clip.end_s - clip.start_s, window_s) if clip.kinds >= set(channels) else 0
        rows, starts_s, steady = [], [], []
        for start_s in (clip.start_s + index * window_s for index in range(count)):
            sources = self._sources(clip)
            if (window := cut_window(sources, start_s, self.windowing)) is not None:
                rows.append(self.add(window))
                starts_s.append(start_s)
                steady.append(all(is_steady(sources[kind], start_s, start_s + window_s) for kind in channels))
        return Cut(np.array(rows, dtype=np.int64), np.array(starts_s), np.array(steady, dtype=bool))

    def _sources(self, clip: Clip) -> dict[str, Source]:
        """The clips of a long recording come one after another."""
        if not self._last or self._last[0] != clip.content:
            self._last = clip.content, choose_sources(clip.read())[0]
        return self._last[1]


def store_for(windowing: Windowing, context: Context) -> WindowStore:
    kept = context.workspace.kept
    if windowing not in kept:
        kept[windowing] = WindowStore(windowing, context.workspace.folder)
    return kept[windowing]
