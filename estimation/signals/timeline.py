"""A channel's verdict and quality at every moment, as running totals: any window is then two look-ups."""

from dataclasses import dataclass

import numpy as np

from estimation.signals.beats import LONGEST_BEAT_S, Beats, Verdict
from estimation.signals.screening import HEART_RATE_SERIES, resembles_heart_rates
from studies.formats.waveforms.waveform import Channel, FloatArray

_UNJUDGED = -1  # the part of a beat that a gap or an end of the recording cuts off
_NOISY = (Verdict.NOISE, Verdict.MOVEMENT, Verdict.SWAY, Verdict.SPIKE)


@dataclass(frozen=True, slots=True)
class RejectedStretch:
    start_s: float
    end_s: float
    reason: str


class Timeline:
    def __init__(self, channel: Channel, beats: Beats, recording_s: float) -> None:
        gap, flat = beats.faults.gap, beats.faults.flat
        bounds_s = [beats.start_s, beats.end_s, gap.start_s, gap.end_s, flat.start_s, flat.end_s]
        edges_s = np.concatenate([[0, channel.duration_s, recording_s], *bounds_s])
        self._edges_s = np.unique(edges_s.clip(0, recording_s))
        lengths_s = np.diff(self._edges_s)
        starts_s, ends_s = self._edges_s[:-1], self._edges_s[1:]

        beat = np.searchsorted(beats.start_s, starts_s + lengths_s / 2) - 1
        beat[starts_s >= np.append(beats.end_s, 0)[beat]] = -1
        beside = np.concatenate([[False], beat >= 0, [False]])
        is_pause = (lengths_s > LONGEST_BEAT_S) | (beside[:-2] & beside[2:]) | (len(beats.time_s) == 0)
        self._verdicts = np.select(
            [
                (gap.overlap_s(starts_s, ends_s) > 0) | (starts_s >= channel.duration_s),
                flat.overlap_s(starts_s, ends_s) > 0,
                (beat < 0) & is_pause,
            ],
            [Verdict.GAP, Verdict.FLAT, Verdict.NO_BEATS],
            np.append(beats.verdicts, _UNJUDGED)[beat],
        )
        alive = (self._verdicts != Verdict.GAP) & (self._verdicts != Verdict.FLAT)
        self._quality_s = _running(lengths_s * alive * np.append(beats.quality, 0)[beat])
        self._verdict_s = _running(lengths_s * (self._verdicts == np.arange(len(Verdict))[:, None]))
        self._judged_s = self._verdict_s.sum(axis=0)

        self._refusal = beats.refusal
        self._words = {verdict: verdict.words for verdict in Verdict}
        if not beats.good.any() and resembles_heart_rates(channel.samples):
            for verdict in (Verdict.NOISE, Verdict.NO_BEATS):
                self._words[verdict] += f"; {HEART_RATE_SERIES}"

    def quality(self, start_s: float, end_s: float) -> float:
        """The beats' scores, weighted by their time. Time without beats counts as 0."""
        judged_s = self._between(self._judged_s, start_s, end_s)
        return min(1.0, self._between(self._quality_s, start_s, end_s) / judged_s) if judged_s > 0 else 0.0

    def good_s(self, start_s: float, end_s: float) -> float:
        return self._between(self._verdict_s[Verdict.GOOD], start_s, end_s)

    def good_share(self, start_s: float, end_s: float) -> float:
        judged_s = self._between(self._judged_s, start_s, end_s)
        return self.good_s(start_s, end_s) / judged_s if judged_s > 0 else 0.0

    def noisy_s(self, start_s: float, end_s: float) -> float:
        return sum(self._between(self._verdict_s[each], start_s, end_s) for each in _NOISY)

    def explain(self, start_s: float, end_s: float) -> str:
        """Why a window has too few good beats: the fault that takes most of its time."""
        if self._refusal:
            return self._refusal
        if start_s >= end_s:
            return "the window holds none of the recording"
        lost_s = {each: self._between(self._verdict_s[each], start_s, end_s) for each in Verdict if each}
        worst = max(lost_s, key=lost_s.__getitem__)
        if lost_s[worst] > 0:
            return self._words[worst]
        return f"{end_s - start_s:.2g} s is too short to hold enough beats"

    def rejected(self) -> list[RejectedStretch]:
        if self._refusal:
            return [RejectedStretch(0.0, float(self._edges_s[-1]), self._refusal)]
        firsts = np.flatnonzero(np.diff(self._verdicts, prepend=_UNJUDGED - 1))
        edges_s = self._edges_s[np.append(firsts, -1)].tolist()
        return [
            RejectedStretch(start_s, end_s, self._words[Verdict(verdict)])
            for start_s, end_s, verdict in zip(edges_s, edges_s[1:], self._verdicts[firsts].tolist(), strict=False)
            if verdict > Verdict.GOOD
        ]

    def _between(self, running: FloatArray, start_s: float, end_s: float) -> float:
        first, last = self._edges_s.searchsorted((start_s, end_s))
        near = slice(max(0, first - 1), last + 1)
        before, until = np.interp((start_s, end_s), self._edges_s[near], running[near])
        return float(until - before)


def _running(values: FloatArray) -> FloatArray:
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), np.cumsum(values, axis=-1)], axis=-1)
