"""Samples that have been read, and that the site has not confirmed."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from estimation.live.recorder.sources import Piece
from estimation.live.tail import Lead, Stretch

MOST_SAMPLES = 2_000_000
_MOST_IN_A_BATCH = 50_000


@dataclass(frozen=True, slots=True)
class _Entry:
    firsts: list[int]
    piece: Piece
    read_at: float

    @property
    def size(self) -> int:
        return sum(map(len, self.piece))


@dataclass(frozen=True, slots=True)
class Batch:
    stretches: list[Stretch]
    read_at: float  # of its last sample, by the monotonic clock
    is_all: bool  # nothing else was waiting


class Backlog:
    """One thread adds while another sends. When it is full the oldest go, and the site sees a gap."""

    def __init__(self, leads: Sequence[Lead], most_samples: int = MOST_SAMPLES) -> None:
        self.leads, self.most_samples = leads, most_samples
        self.read = self.waiting = self.dropped = 0
        self._next = [0] * len(leads)
        self._entries: deque[_Entry] = deque()
        self._lock = Lock()

    def add(self, piece: Piece) -> None:
        entry = _Entry(self._next, piece, time.monotonic())
        if not entry.size:
            return
        with self._lock:
            self._entries.append(entry)
            self._next = [first + len(samples) for first, samples in zip(self._next, piece, strict=True)]
            self.read += entry.size
            self.waiting += entry.size
            while self.waiting > self.most_samples and len(self._entries) > 1:
                self.dropped += self._remove_oldest()

    def oldest(self) -> Batch | None:
        entries, size = [], 0
        with self._lock:
            for entry in self._entries:
                entries.append(entry)
                if (size := size + entry.size) >= _MOST_IN_A_BATCH:
                    break
            is_all = size == self.waiting
        if not entries:
            return None
        stretches = [
            Stretch(lead, entries[0].firsts[place], np.concatenate([each.piece[place] for each in entries]))
            for place, lead in enumerate(self.leads)
        ]
        return Batch(stretches, entries[-1].read_at, is_all)

    def confirm(self, batch: Batch) -> None:
        end = sum(each.end for each in batch.stretches)
        with self._lock:
            while self._entries and sum(self._entries[0].firsts) < end:
                self._remove_oldest()

    def _remove_oldest(self) -> int:
        size = self._entries.popleft().size
        self.waiting -= size
        return size
