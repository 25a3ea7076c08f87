import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pytest import approx

from studies.errors import InputError
from studies.formats.waveforms.timebase import timebase_of

rates = st.sampled_from([25, 54.75, 64, 100, 125, 249.89, 360, 512, 800, 1000])
randoms = st.integers(0, 2**32).map(np.random.default_rng)


def places_with_gaps(random, count, gaps, shortest, packet=1):
    steps = np.ones(count, int)
    rows = random.choice(np.arange(1, 10), gaps, replace=False) * (count // packet // 10) * packet
    steps[rows] += packet * random.integers(shortest, 20 * shortest, gaps)
    return steps.cumsum() - 1


@given(rates, randoms, st.sampled_from([0.001, 0.05, 0.4]), st.sampled_from([0, 1.7e9]))
def test_exact_stamps_place_every_sample_however_many_are_lost(rate_hz, random, lost, start_s):
    places = np.flatnonzero(random.random(5000) > lost)
    timebase = timebase_of(start_s + places / rate_hz)
    assert timebase.rate_hz == approx(rate_hz, rel=1e-6)
    assert_array_equal(timebase.indices, places - places[0])


@given(rates, randoms, st.integers(0, 3))
def test_stamps_in_whole_milliseconds(rate_hz, random, gaps):
    places = places_with_gaps(random, 5000, gaps, shortest=3)
    timebase = timebase_of(np.round(places / rate_hz + random.random(), 3))
    assert timebase.rate_hz == approx(rate_hz, rel=2e-5)
    assert_array_equal(timebase.indices, places)


@given(rates, randoms, st.sampled_from([0.02, 0.2, 0.49]), st.integers(0, 3))
def test_jitter_makes_no_gap_and_hides_none(rate_hz, random, jitter, gaps):
    places = places_with_gaps(random, 5000, gaps, shortest=2)
    timebase = timebase_of((places + random.uniform(-jitter, jitter, len(places))) / rate_hz)
    assert timebase.rate_hz == approx(rate_hz, rel=1e-4)
    assert_array_equal(timebase.indices, places)


@given(rates, randoms, st.sampled_from([2, 5, 20, 73]), st.sampled_from([0, 1e-5]), st.integers(0, 2))
def test_packets_stamped_on_arrival(rate_hz, random, size, spacing_s, gaps):
    size = min(size, int(rate_hz))
    places = places_with_gaps(random, 300 * size, gaps, shortest=1, packet=size)
    arrivals_s = (places[size - 1 :: size] + random.uniform(0, 0.2 * size, 300)) / rate_hz
    timebase = timebase_of((arrivals_s[:, None] + spacing_s * np.arange(size)).ravel())
    assert timebase.rate_hz == approx(rate_hz, rel=1e-3)
    assert np.count_nonzero(np.diff(timebase.indices) > 1) == gaps
    assert np.abs(timebase.indices - places).max() <= 0.1 * size


@given(rates, randoms, st.booleans())
def test_packets_of_changing_size(rate_hz, random, stamped_at_start):
    sizes = random.integers(3, 12, 400)
    ends = sizes.cumsum()
    timebase = timebase_of(np.repeat((ends - sizes if stamped_at_start else ends) / rate_hz, sizes))
    assert timebase.rate_hz == approx(rate_hz)
    assert_array_equal(timebase.indices, np.arange(ends[-1]))


@given(rates, randoms)
def test_a_receiver_that_stalls_and_catches_up_loses_nothing(rate_hz, random):
    delays = random.uniform(0, 0.2, 5000)
    delays[random.integers(100, 4900, 20)] += random.uniform(2, 30, 20)
    timebase = timebase_of(np.maximum.accumulate(np.arange(5000) + delays) / rate_hz)
    assert timebase.rate_hz == approx(rate_hz, rel=2e-4)
    assert_array_equal(timebase.indices, np.arange(5000))


@given(rates, st.floats(0, 1))
def test_stamps_in_whole_seconds(rate_hz, start_s):
    timebase = timebase_of(np.floor(start_s + np.arange(round(60 * rate_hz)) / rate_hz))
    assert timebase.rate_hz == approx(rate_hz, rel=5e-4)
    assert timebase.indices[-1] == round(60 * rate_hz) - 1


@pytest.mark.parametrize(("rate_hz", "digits"), [(125, 5), (250, 6)])
def test_stamps_that_lose_decimals_as_they_grow(rate_hz, digits):
    timebase = timebase_of(np.array([float(f"{index / rate_hz:.{digits}g}") for index in range(1600 * rate_hz)]))
    assert (timebase.rate_hz, timebase.indices[-1]) == (rate_hz, 1600 * rate_hz - 1)


def test_short_bursts_of_recording_stay_apart():
    places = (6000 * np.arange(20)[:, None] + np.arange(500)).ravel()
    timebase = timebase_of((places + np.random.default_rng(0).uniform(-0.3, 0.3, len(places))) / 100)
    assert timebase.rate_hz == approx(100, rel=1e-4)
    assert_array_equal(timebase.indices, places)


@pytest.mark.parametrize(
    ("times_s", "message"),
    [
        (np.r_[np.arange(2000) / 100, 20 + np.arange(2000) / 80], "not evenly spaced"),
        (np.r_[0, 1.7e9 + np.arange(100) / 100], "time jumps by 1.7e\\+09 s at sample 2"),
        (np.array([0, 0.01, np.nan]), "sample 3 has no time"),
        (np.zeros(5), "does not advance"),
    ],
)
def test_stamps_that_fit_no_steady_rate_are_refused(times_s, message):
    with pytest.raises(InputError, match=message):
        timebase_of(times_s)
