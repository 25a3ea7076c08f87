"""From a recording to the windows that a network is given."""

from collections.abc import Mapping

import numpy as np

from estimation.estimators.deep.designs import Windowing
from estimation.signals.filters import Band, Spectrum
from estimation.signals.sources import Source
from studies.formats.waveforms.waveform import FloatArray

_SHORTFALL = 0.005  # of a window: a "20 s" recording may lack its last few samples


def window_count(duration_s: float, window_s: float) -> int:
    """Windows do not overlap, and what is left over at the end is not used."""
    return max(0, int(duration_s / window_s + _SHORTFALL))


def samples_of(source: Source, start_s: float, end_s: float) -> FloatArray:
    """As recorded, but the right way up."""
    channel = source.channel
    samples = channel.samples[round(start_s * channel.rate_hz) : round(end_s * channel.rate_hz)]
    return -samples if source.beats.inverted else samples


def cut_window(sources: Mapping[str, Source], start_s: float, windowing: Windowing) -> FloatArray | None:
    """A row for each channel. None where one is absent, has a gap, or has no good beat."""
    rows = []
    for kind, band_hz in zip(windowing.channels, windowing.bands_hz, strict=True):
        row = _filtered(sources[kind], start_s, band_hz, windowing) if kind in sources else None
        if row is None:
            return None
        rows.append((row - row.min()) / np.ptp(row) if windowing.is_min_max else (row - row.mean()) / row.std())
    return np.array(rows)


def _filtered(source: Source, start_s: float, band_hz: Band, windowing: Windowing) -> FloatArray | None:
    """Each window is filtered by itself, so that a short recording is treated like a part of a long one."""
    end_s, rate_hz = start_s + windowing.window_s, source.channel.rate_hz
    samples = samples_of(source, start_s, end_s)
    is_whole = window_count((len(samples) + 1) / rate_hz, windowing.window_s) and np.isfinite(samples).all()
    if not is_whole or not np.ptp(samples) or source.timeline.good_s(start_s, end_s) <= 0:
        return None
    # Straight lines between samples would blunt an R wave at the network's own rate.
    spectrum = Spectrum(samples, rate_hz, working_rate_hz=2 * windowing.rate_hz)
    times_s = np.arange(windowing.shape[1]) / windowing.rate_hz
    return np.interp(times_s, np.arange(spectrum.length) / spectrum.rate_hz, spectrum.band(band_hz))
