"""What one recording shows of its subject and its device, and what the others settle for it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median, median_low
from typing import Any

from studies.errors import InputError

# R comes before S and is taken if it has this share of its height, which a Q wave seldom has of R's.
LEAST_R_SHARE = 0.55
LONGEST_DELAY_MS = 2000  # either way
SAME_LAG_MS = 200  # how far one recording's PAT may lie from the usual one
_LEAST_RECORDINGS, _LEAST_AGREEING, _LEAST_PROVEN = 3, 2 / 3, 0.05
_LONGEST_PAT_MS = 450
_LAG_STEP_MS = 20  # so that one more recording seldom moves the usual lag


@dataclass(frozen=True, slots=True)
class Hints:
    delay_ms: float | None = None  # stated: how much later than the ECG the device records its pulses
    usual_lag_ms: float | None = None  # from the R peak to the upstroke, in the device's recordings
    first_wave: bool | None = None  # whether the subject's beats are timed by the first deflection, R, or by S


NO_HINTS = Hints()


@dataclass(frozen=True, slots=True)
class Findings:
    """As the recording would be read alone."""

    lead: str
    up_first: bool
    first_over_second: float
    lag_ms: float | None = None  # to the main pulse
    interval_ms: float | None = None
    lag_is_proven: bool = False


@dataclass(frozen=True, slots=True)
class Member:
    findings: Findings
    subject: Hashable  # None if it is not known
    device: Hashable
    has_a_say: bool = True


def device_of(channels: Iterable[Mapping[str, Any]]) -> Hashable:
    """Files do not name their device, but those of one device have the same channels."""
    return frozenset((each["name"], each["kind"], round(each["rate_hz"] or 0, -1)) for each in channels if each["kind"])


def settle(members: Sequence[Member], delay_ms: float | None = None) -> list[Hints]:
    """For each recording, only what it would not arrive at by itself. Their order makes no difference."""
    shares: dict[Hashable, list[float]] = defaultdict(list)
    paired: dict[Hashable, list[Findings]] = defaultdict(list)
    for each in members:
        if each.has_a_say and each.subject is not None:
            shares[_complex(each)].append(each.findings.first_over_second)
        if each.has_a_say and delay_ms is None:
            paired[each.device].append(each.findings)
    first_waves = {key: median(values) >= LEAST_R_SHARE for key, values in shares.items()}
    usual_ms = {device: _usual_lag_ms(findings) for device, findings in paired.items()}
    return [
        Hints(
            delay_ms,
            _if_beats_away(usual_ms.get(each.device), each.findings),
            _if_another_wave(first_waves.get(_complex(each)), each.findings),
        )
        for each in members
    ]


def _complex(member: Member) -> Hashable:
    """A qR complex and an Rs complex both take R, though it is second in one and first in the other."""
    return member.subject, member.findings.lead, member.findings.up_first


def _if_another_wave(first_wave: bool | None, own: Findings) -> bool | None:
    return None if first_wave == (own.first_over_second >= LEAST_R_SHARE) else first_wave


def _usual_lag_ms(findings: list[Findings]) -> float | None:
    """Recordings whose rhythm proves their lag speak for the rest, unless they are so few as to be flukes."""
    lags_ms = [each.lag_ms for each in findings if each.lag_ms is not None]
    proven_ms = [each.lag_ms for each in findings if each.lag_ms is not None and each.lag_is_proven]
    if proven_ms and len(proven_ms) >= _LEAST_PROVEN * len(lags_ms):
        lags_ms = proven_ms
    elif len(lags_ms) < _LEAST_RECORDINGS:
        return None
    usual_ms = median_low(lags_ms)
    if sum(abs(each - usual_ms) <= SAME_LAG_MS for each in lags_ms) < _LEAST_AGREEING * len(lags_ms):
        return None
    return _LAG_STEP_MS * round(usual_ms / _LAG_STEP_MS)


def _if_beats_away(usual_ms: float | None, own: Findings) -> float | None:
    """A lag that differs from the usual one by anything but whole beats is the subject's own."""
    if usual_ms is None or own.lag_ms is None or own.interval_ms is None or own.lag_is_proven:
        return None
    if 0 < usual_ms <= _LONGEST_PAT_MS and own.lag_ms <= _LONGEST_PAT_MS:
        return None  # both are as the body gives them; at a fast rate a beat is no longer than the range of PAT
    beats = round((usual_ms - own.lag_ms) / own.interval_ms)
    return usual_ms if beats and abs(own.lag_ms + beats * own.interval_ms - usual_ms) <= SAME_LAG_MS else None


def checked_delay_ms(delay_ms: float | None) -> float | None:
    if delay_ms is not None and not abs(delay_ms) <= LONGEST_DELAY_MS:
        raise InputError(f"the delay is {delay_ms:g} ms; it must lie from -{LONGEST_DELAY_MS} to {LONGEST_DELAY_MS}")
    return delay_ms
