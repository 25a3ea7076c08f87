"""The sampling rate and the gaps, from time stamps that may be rounded, jittered or shared by a packet of samples."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from studies.errors import InputError
from studies.formats.waveforms.limits import MOST_GAP_SAMPLES, MOST_STRETCH, SLOWEST_RATE_HZ
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, FloatArray

IntArray = NDArray[np.int64]

_UNREMARKED_WANDER_S = 0.1
_SMALL_JUMPS = "the clock wanders, so its jumps of under 0.1 s are not read as lost samples"
_MOST_WANDER_S, _MOST_WANDER_SHARE = 1.0, 0.015  # of the duration; more is a change of rate, and no wandering clock
_MOST_BLANK_SHARE, _LONGEST_BLANK_RUN = 0.1, 1000
_MOST_DRIFT = 2e-5  # a crystal's change of pace with temperature
_LONGEST_PACKET_S = 2.0
_NEIGHBOURS = 16  # the stamps on each side that tell a gap from a late arrival
_ENOUGH = 100_000  # values for a median


@dataclass(frozen=True, slots=True)
class Timebase:
    rate_hz: float
    indices: IntArray  # each row's place among evenly spaced samples
    start_s: float  # of the first sample, by all the stamps
    warnings: tuple[str, ...]
    wander_s: float = 0  # the furthest that a stamp lies from its sample, if that is more than its jitter


def timebase_at(where: str, times_s: FloatArray) -> Timebase:
    """As `timebase_of`, for a waveform's rate, and with the place in messages."""
    try:
        timebase = timebase_of(times_s)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    if not SLOWEST_RATE_HZ <= timebase.rate_hz <= MOST_RATE_HZ:
        raise InputError(
            f"{where}: the times give {timebase.rate_hz:.6g} Hz, outside {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz; "
            "name the unit in the header, as in time_ms"
        )
    return timebase


def with_blanks_filled(stamps: FloatArray) -> FloatArray:
    """A row without a time follows the one above it. Where many have none, they stay blank and are refused."""
    is_blank = np.isnan(stamps)
    known, blank = np.flatnonzero(~is_blank), np.flatnonzero(is_blank)
    if len(known) < 2 or not 0 < len(blank) <= max(1, min(_MOST_BLANK_SHARE * len(stamps), _LONGEST_BLANK_RUN)):
        return stamps
    step = np.median(_some(np.diff(stamps[known]) / np.diff(known)))
    above = known[np.maximum(known.searchsorted(blank) - 1, 0)]
    between = np.interp(blank, known, stamps[known], right=np.inf)
    filled = stamps.copy()
    filled[blank] = np.minimum(stamps[above] + (blank - above) * step, between)
    return filled


def timebase_of(times_s: FloatArray) -> Timebase:
    _check_order(times_s)
    timebase = _timebase(times_s, least_gap_s=0)
    if timebase.wander_s and timebase.indices[-1] >= len(times_s):
        with suppress(InputError):  # the small jumps of a wandering clock are no lost samples
            even = _timebase(times_s, least_gap_s=_UNREMARKED_WANDER_S)
            is_unsaid = not even.warnings and even.indices[-1] < timebase.indices[-1]
            return replace(even, warnings=(_SMALL_JUMPS,)) if is_unsaid else even
    return timebase


def _timebase(times_s: FloatArray, least_gap_s: float) -> Timebase:
    first_s = float(times_s[0])
    precision_s = float(np.spacing(np.abs(times_s[[0, -1]]).max()))
    times_s = times_s - times_s[0]
    firsts, stamped = _packets(times_s)
    stamps_s = times_s[stamped] if len(stamped) < len(times_s) else times_s
    gaps = _gaps_among_exact(stamps_s) if len(stamped) == len(times_s) else None
    if gaps is None:
        gaps = _gaps_among_noisy(stamps_s, stamped)
        gaps = gaps[stamps_s[gaps] - stamps_s[gaps - 1] > least_gap_s]

    period_s, error_s, scatter_s, offsets_s = _fit(stamps_s, stamped, gaps)
    # Where the runs alone fix the rate, each is placed from the start, so that rounding does not add up.
    is_settled = error_s * times_s[-1] < 0.1 * period_s**2
    shifts = np.diff(offsets_s) / period_s
    missing = np.maximum(np.diff(np.rint(shifts.cumsum()), prepend=0) if is_settled else np.rint(shifts), 0)
    if missing.sum() > max(MOST_STRETCH * len(times_s), MOST_GAP_SAMPLES):
        longest = gaps[missing.argmax()]
        jump_s = stamps_s[longest] - stamps_s[longest - 1]
        raise InputError(f"time jumps by {jump_s:g} s at sample {firsts[longest] + 1}; split the file there")
    indices = np.ones(len(times_s), np.int64)
    indices[0] = 0
    indices[firsts[gaps]] += missing.astype(np.int64)
    np.cumsum(indices, out=indices)
    places = indices[stamped] if len(stamped) < len(indices) else indices
    if len(gaps) and not is_settled:
        period_s, error_s, scatter_s, _ = _fit(stamps_s, places, gaps[:0])

    wander_s = _wander_s(stamps_s, places, period_s, gaps, stamped)
    warning = f"the clock wanders by up to {wander_s:.2g} s; the samples are taken as evenly spaced"
    uncertainty = 3 * error_s / period_s + precision_s / times_s[-1]
    if len(stamped) < len(times_s):  # a shared stamp is true of some sample in its packet
        scatter_s = max(scatter_s, float(np.median(np.diff(stamps_s[-_NEIGHBOURS:]))))
    rate_hz = _simplest(1 / period_s, uncertainty, scatter_s / times_s[-1])
    start_s = first_s + float(stamps_s.mean() - places.mean() / rate_hz)
    return Timebase(rate_hz, indices, start_s, (warning,) if wander_s > _UNREMARKED_WANDER_S else (), wander_s)


def _check_order(times_s: FloatArray) -> None:
    if not np.isfinite(times_s).all():
        raise InputError(f"sample {np.isfinite(times_s).argmin() + 1} has no time")
    if (backwards := times_s[1:] < times_s[:-1]).any():
        raise InputError(f"time runs backwards at sample {backwards.argmax() + 2}")
    if len(times_s) < 2 or times_s[-1] == times_s[0]:
        raise InputError("time does not advance")


def _some(values: FloatArray) -> FloatArray:
    """A fixed random choice: every n-th value could fall in step with the packets."""
    return values if len(values) <= _ENOUGH else np.random.default_rng(0).choice(values, _ENOUGH)


def _packets(times_s: FloatArray) -> tuple[IntArray, IntArray]:
    """For each group of rows stamped at much the same time: its first row, and the row that its stamp is true of."""
    steps_s = np.diff(times_s)
    if steps_s.min() > 0.5 * steps_s.mean():  # no two rows are close
        return (each := np.arange(len(times_s))), each
    window_s = min(max(_LONGEST_PACKET_S, 4 * float(np.median(_some(steps_s[steps_s > 0])))), times_s[-1])
    starts_s = np.sort(_some(times_s))  # searches in order are several times faster
    rows = np.maximum(
        np.searchsorted(times_s, starts_s + window_s) - np.searchsorted(times_s, starts_s),
        np.searchsorted(times_s, starts_s, "right") - np.searchsorted(times_s, starts_s - window_s, "right"),
    )
    firsts = np.flatnonzero(np.concatenate([[True], steps_s > 0.25 * window_s / np.median(rows)]))
    if len(firsts) == len(times_s) or len(firsts) < 3:
        firsts = np.flatnonzero(np.concatenate([[True], steps_s > 0]))
        if len(firsts) == len(times_s):
            return firsts, firsts
    lasts = np.append(firsts[1:], len(times_s)) - 1
    # A sender stamps a packet's first sample and a receiver its last. The end packets may be parts.
    by_first, by_last = (_some(np.diff(times_s[each]) / np.diff(each)) for each in (firsts, lasts))
    spread_first, spread_last = (np.abs(np.log(each / np.median(each))).mean() for each in (by_first, by_last))
    stamped = firsts.copy() if spread_first <= spread_last else lasts
    if len(firsts) > 3:
        sizes = lasts - firsts + 1
        usual = np.median(sizes[1:-1])
        if stamped is not lasts and sizes[0] < usual - 1:
            return firsts[1:], stamped[1:]
        if stamped is lasts and sizes[-1] < usual - 1:
            return firsts[:-1], stamped[:-1]
    return firsts, stamped


def _gaps_among_exact(stamps_s: FloatArray) -> IntArray | None:
    """The stamps that follow a gap, however many there are; None unless the others are a whole period apart."""
    steps = np.diff(stamps_s)
    if steps.max() < 1.25 * steps.min():  # the usual file, which needs no quantile
        return np.empty(0, np.int64)
    period_s = float(np.quantile(_some(steps), 0.25, method="lower"))
    steps /= period_s
    gaps = np.flatnonzero(steps > 1.25)
    if steps.min() < 0.8 or (steps[gaps] < 1.75).any():
        return None
    # A period of 1.25 ms written in whole milliseconds also takes double steps, but at regular intervals.
    doubles = gaps[steps[gaps] < 2.25]
    is_last_digit = abs(math.log10(period_s) - round(math.log10(period_s))) < 1e-3
    if is_last_digit and len(doubles) > 3:
        between = np.diff(doubles)
        if np.mean(np.abs(between - np.median(between)) <= 1) > 0.9:
            return None
    return gaps + 1


def _gaps_among_noisy(stamps_s: FloatArray, rows: IntArray) -> IntArray:
    """The stamps that follow a gap. After a late stamp the next ones catch up; after a gap they stay behind."""
    from scipy.ndimage import minimum_filter1d

    steps_s = np.diff(stamps_s)
    low_s, usual_s, high_s = np.quantile(_some(steps_s), [0.25, 0.5, 0.75], method="lower")
    period_s = _rough_period_s(steps_s, np.diff(rows))
    least_s = max(0.6 * usual_s, 0.6 * period_s, high_s - low_s)
    is_long = steps_s > max(usual_s, period_s) + 0.25 * period_s
    del steps_s

    lag_s = stamps_s - rows * period_s
    # The least lag of each stamp and those after it: that of the promptest.
    after_s = minimum_filter1d(lag_s, _NEIGHBOURS, mode="nearest", origin=-(_NEIGHBOURS // 2))
    before_s = minimum_filter1d(lag_s, _NEIGHBOURS, mode="nearest", origin=(_NEIGHBOURS - 1) // 2)
    gaps = [0]
    for stamp in np.flatnonzero(is_long & (after_s[1:] - before_s[:-1] > least_s)) + 1:
        # The last stamps have too few successors to catch up with, so only a plain gap counts there.
        needed_s = least_s if len(lag_s) - stamp >= _NEIGHBOURS // 2 else 3 * least_s
        shift_s = after_s[stamp] - lag_s[max(gaps[-1], stamp - _NEIGHBOURS) : stamp].min()
        if shift_s > needed_s and _stands_out(stamps_s, int(stamp), is_slight=shift_s < 2 * least_s):
            gaps.append(int(stamp))
    return np.array(gaps[1:], np.int64)


def _stands_out(stamps_s: FloatArray, stamp: int, is_slight: bool) -> bool:
    """Whether the step to a stamp is long for its place. Stamps of a fixed number of digits coarsen as they grow."""
    step_s, *next_s = np.diff(stamps_s[stamp - 1 : stamp + 2])
    if is_slight and next_s and next_s[0] > step_s:
        return False  # a late stamp, just before the gap
    nearby_s = np.diff(stamps_s[max(0, min(stamp, len(stamps_s) - _NEIGHBOURS)) :][:_NEIGHBOURS])
    return bool(step_s > 1.2 * np.median(nearby_s))


def _rough_period_s(steps_s: FloatArray, rows: IntArray) -> float:
    """The median over short stretches, which averages out rounding and jitter and passes over gaps."""
    each_s = steps_s / rows
    kept = each_s <= 3 * np.quantile(_some(each_s), 0.75, method="lower")
    # A long wait that ends in a burst is no gap.
    kept[:-1] |= rows[1:] * np.median(_some(each_s)) > steps_s[:-1] / 2
    starts = np.arange(0, kept.sum(), np.clip(kept.sum() // 5, 1, 4 * _NEIGHBOURS))
    return float(np.median(np.add.reduceat(steps_s[kept], starts) / np.add.reduceat(rows[kept], starts)))


def _fit(stamps_s: FloatArray, rows: IntArray, gaps: IntArray) -> tuple[float, float, float, FloatArray]:
    """A line for each run, all of one slope: the period, its standard error, the stamps' scatter and the offsets."""
    starts = np.concatenate([[0], gaps])
    sizes = np.diff(starts, append=len(rows))
    mean_rows, means_s = np.add.reduceat(rows, starts) / sizes, np.add.reduceat(stamps_s, starts) / sizes
    x, y = rows.astype(float), stamps_s - np.repeat(means_s, sizes)
    x -= np.repeat(mean_rows, sizes)
    if not (spread := float(x @ x)):
        raise InputError("the samples are not evenly spaced")
    period_s = float(x @ y) / spread
    x *= period_s
    y -= x
    scatter_s = math.sqrt(float(y @ y) / len(y))
    return period_s, scatter_s / math.sqrt(spread), scatter_s, means_s - period_s * mean_rows


def _wander_s(stamps_s: FloatArray, places: IntArray, period_s: float, gaps: IntArray, rows: IntArray) -> float:
    """How far the clock wanders beyond its jitter, as a computer's does beside a sensor's crystal."""
    steps_s = np.diff(stamps_s)
    steps_s[gaps - 1] = 0
    jitter_s = max(1.5 * steps_s.max(), _MOST_DRIFT * stamps_s[-1])
    del steps_s
    wander_s = stamps_s - places * period_s
    wander_s -= wander_s.mean()
    most_s = np.abs(wander_s, out=wander_s).max()
    if most_s <= jitter_s:
        return 0
    if most_s > max(_UNREMARKED_WANDER_S, min(_MOST_WANDER_S, _MOST_WANDER_SHARE * stamps_s[-1])):
        raise InputError(
            f"the samples are not evenly spaced: sample {rows[wander_s.argmax()] + 1} "
            f"is {most_s:.3g} s from where a steady rate puts it"
        )
    return float(most_s)


def _simplest(rate_hz: float, uncertainty: float, scatter: float) -> float:
    """The rate without the digits that the stamps cannot tell, so 125 stays 125 and 249.89 stays 249.89."""
    # Rounding errors do not average out as jitter does, so a whole rate may drift by as much as the stamps scatter.
    if abs(round(rate_hz) / rate_hz - 1) <= min(scatter, 1e-4):
        return float(round(rate_hz))
    roundings = (round(rate_hz, decimals) for decimals in range(13))
    return next((each for each in roundings if each and abs(each / rate_hz - 1) <= uncertainty + 1e-11), rate_hz)
