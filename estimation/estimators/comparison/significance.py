"""Shao's and Seo's tests. Each takes one value for each subject, since a subject's readings are not independent."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from math import comb, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from studies.formats.waveforms.waveform import FloatArray


@dataclass(frozen=True, slots=True)
class Contrast:
    first: str
    second: str
    z: float
    p: float  # two-sided, with Bonferroni's correction


@dataclass(frozen=True, slots=True)
class RankTests:
    h: float
    degrees: int
    p: float
    contrasts: list[Contrast]  # the clearest first


@dataclass(frozen=True, slots=True)
class PairedTest:
    t: float
    degrees: int
    p: float


def rank_tests(groups: Mapping[str, FloatArray]) -> RankTests | None:
    """Kruskal-Wallis across the groups and Dunn's test of each two, both corrected for ties."""
    sizes = {name: len(values) for name, values in groups.items()}
    if len(groups) < 2 or min(sizes.values()) < 2:
        return None
    _, places, ties = np.unique(np.concatenate(list(groups.values())).round(9), return_inverse=True, return_counts=True)
    if len(ties) < 2:
        return None
    ranks = (ties.cumsum() - (ties - 1) / 2)[places]
    variance = float(ranks.var(ddof=1))  # N (N + 1) / 12, less what the ties take
    parts = np.split(ranks, np.cumsum(list(sizes.values()))[:-1])
    means = {name: float(part.mean()) for name, part in zip(groups, parts, strict=True)}
    h = sum(sizes[name] * (mean - float(ranks.mean())) ** 2 for name, mean in means.items()) / variance

    contrasts = []
    for first, second in combinations(groups, 2):
        z = (means[first] - means[second]) / sqrt(variance * (1 / sizes[first] + 1 / sizes[second]))
        contrasts.append(Contrast(first, second, z, min(2 * float(special.ndtr(-abs(z))) * comb(len(groups), 2), 1.0)))
    degrees = len(groups) - 1
    return RankTests(h, degrees, float(special.chdtrc(degrees, h)), sorted(contrasts, key=lambda each: -abs(each.z)))


def paired_t_test(first: ArrayLike, second: ArrayLike) -> PairedTest | None:
    """Two-sided. None where the differences are too few, or all alike."""
    gaps = np.subtract(first, second)
    if len(gaps) < 2 or gaps.std() < 1e-9:
        return None
    t, degrees = float(gaps.mean() / gaps.std(ddof=1) * sqrt(len(gaps))), len(gaps) - 1
    return PairedTest(t, degrees, 2 * float(special.stdtr(degrees, -abs(t))))
