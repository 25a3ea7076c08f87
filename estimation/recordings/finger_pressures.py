"""Reference pressures from a finger cuff: from its wave, or from the monitor's own values for each beat."""

import re

import numpy as np

from estimation.signals.arterial import ArterialLine
from studies.formats.waveforms.names import FINGER_BEAT_KINDS, FINGER_PRESSURE, FINGER_SBP, plain_name
from studies.formats.waveforms.waveform import Channel, Waveform
from studies.validation.protocol.records import RANGES_MMHG, Pressure, inconsistency_in

# Finapres gives the pressure rebuilt for the upper arm, the finger's at heart level, and the finger's own.
_BEST_FIRST = (r"re.*|brachial.*", r"fiap(lvl|hcu)", r".*")
_LONGEST_BEAT_S = 2.5
_LEAST_COVERED_SHARE = 0.6  # lower than for a wave, since the cuff pauses for a few beats to recalibrate


class FingerCuff:
    def __init__(self, waveform: Waveform) -> None:
        best = min([*waveform.of_kind(FINGER_SBP), *waveform.of_kind(FINGER_PRESSURE)], key=_preference)
        self._wave = ArterialLine(best.samples, best.rate_hz) if best.kind == FINGER_PRESSURE else None
        self._beats = [
            next((each for each in waveform.of_kind(kind) if _site(each) == _site(best)), None)
            for kind in FINGER_BEAT_KINDS
        ]

    def pressure(self, start_s: float, end_s: float) -> Pressure | str:
        """The medians of the window's beats, or the reason why it has none."""
        if self._wave:
            result = self._wave.pressure(start_s, end_s)
            if isinstance(result, str):
                return result.replace("arterial ", "").replace("the line ", "the finger cuff ")
            return result
        sbp, dbp, mean = (
            _median(channel, start_s, end_s, RANGES_MMHG[name]) if channel else None
            for channel, name in zip(self._beats, ("sbp", "dbp", "map"), strict=True)
        )
        if sbp is None:
            return "the finger cuff gave possible beats in too little of the window"
        if problem := inconsistency_in(sbp, dbp, None):
            return f"the finger cuff's values are impossible: {problem.cause}"
        return Pressure(sbp, dbp, None if inconsistency_in(sbp, dbp, mean) else mean)


def _site(channel: Channel) -> int:
    return next(rank for rank, pattern in enumerate(_BEST_FIRST) if re.fullmatch(pattern, plain_name(channel.name)))


def _preference(channel: Channel) -> tuple[int, bool]:
    return _site(channel), channel.kind != FINGER_PRESSURE


def _median(channel: Channel, start_s: float, end_s: float, possible: tuple[int, int]) -> float | None:
    values = channel.samples[round(start_s * channel.rate_hz) : round(end_s * channel.rate_hz)]
    places = np.flatnonzero((values >= possible[0]) & (values <= possible[1]))
    waits_s = np.diff(places / channel.rate_hz, prepend=0, append=end_s - start_s)
    covered = 1 - waits_s[waits_s > _LONGEST_BEAT_S].sum() / (end_s - start_s)
    return float(np.median(values[places])) if len(places) and covered >= _LEAST_COVERED_SHARE else None
