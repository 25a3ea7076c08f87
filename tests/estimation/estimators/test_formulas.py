"""Each formula against a second, scalar writing of the published one, and against a value worked by hand."""

from dataclasses import replace
from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from estimation.estimators.cases import Case, Reading, feature_row
from estimation.estimators.formulas.catalogue import FORMULAS
from estimation.estimators.interface import CannotFitError, Context
from estimation.estimators.pulse_channel import ANY_PULSE
from estimation.estimators.registry import look_up
from estimation.estimators.settings import Settings
from studies.validation.protocol.records import Pressure, SubjectRecord

PA = 133.322  # in a mmHg
RHO = 1060

# Seconds, metres and ohms. At this point PWV is 0.8 / 0.2 = 4 m/s and BMI is 25.
POINT = SimpleNamespace(
    **{"t": 0.2, "hr": 60, "rr": 0.8, "pir": 1.25, "amp": 2, "last_amp": 3, "last_t": 0.25, "v": 0.004},
    **{"rise": 0.1, "eptt": 0.05, "tau": 0.6},
    **{"age": 40, "height": 1.6, "kg": 64, "m1": 1, "m2": 2, "m6": 3, "m8": 4, "c": 5},
    **{"cd": 5, "cs": 6, "d": 0.005, "dd": 0.0005, "zs": 49, "zd": 50},
)


def case(x):
    features = {
        **{
            "pat_upstroke_ms": 1000 * x.t,
            "pat_peak_ms": 1000 * x.t + 100,
            "pat_previous_upstroke_ms": 1000 * x.last_t,
            "pat_variability_ms": 1000 * x.v,
        },
        **{"hr_bpm": x.hr, "rr_ms": 1000 * x.rr, "ppg_pir": x.pir, "ppg_aid": x.amp, "ppg_previous_aid": x.last_amp},
        **{"ppg_ascending_time_ms": 1000 * x.rise, "arteriolar_ptt_ms": 1000 * x.eptt, "ppg_tau_ms": 1000 * x.tau},
    }
    covariates = {
        **{"mfcc_1": x.m1, "mfcc_2": x.m2, "mfcc_6": x.m6, "mfcc_8": x.m8, "volume_index": x.c},
        **{
            "pwv_diastolic_m_s": x.cd,
            "pwv_systolic_m_s": x.cs,
            "diameter_mm": 1000 * x.d,
            "distension_mm": 1000 * x.dd,
        },
        **{"impedance_systolic_ohm": x.zs, "impedance_diastolic_ohm": x.zd},
    }
    return Case(
        0, SubjectRecord("S", age=x.age, height_cm=100 * x.height, weight_kg=x.kg), feature_row(features), covariates
    )


def pwv(x):
    return x.height / 2 / x.t


def apart(formula):
    """DBP is 40 below SBP."""
    return lambda x: (formula(x), formula(x) - 40)


def above(dbp, pulse):
    return dbp + pulse, dbp


def bramwell_hill(x, slope):
    pulse = 40 * (0.25 / x.t) ** 2
    return above(280 / 3 + slope * log(0.25 / x.t) - pulse / 3, pulse)


def stiffness(x, beta):
    dbp = 2 * RHO * x.cd**2 / beta / PA
    return dbp * exp(beta * x.dd / x.d), dbp


def wall(x):
    pulse = 2 * RHO * pwv(x) ** 2 * x.dd / x.d / PA
    return above(log(RHO * x.d * pwv(x) ** 2 / (0.0005 * 8000)) / 0.031 - pulse / 3, pulse)


def arteriolar(x):
    mean = x.hr * (10 * x.eptt + 1)
    pulse = mean * (20 * x.tau / x.hr + 0.3)
    return above(mean - pulse / 3, pulse)


def speech(x):
    return 0.5 * x.age + x.kg / x.height**2 + 10 * pwv(x) + 0.2 * x.hr + x.m1 + 2 * x.m2 - x.m6 + 3 * x.m8 + 9


def systolic(x):
    return 120 - 2 * (x.t - 0.25) / (0.017 * 0.25)


# The formula with its coefficients written in; those coefficients, of SBP where each pressure has its own; and the
# value at POINT, worked by hand. Calibration points are 120/80 at T0 = 0.25 s, so T0/T = 1.25 and ln(T0/T) = 0.223144.
MODELS = {
    "yu-lowe-1": (apart(lambda x: -300 * x.t + 190), [-300, 190], (130, 90)),
    "yu-lowe-1-pwv": (apart(lambda x: 15 * pwv(x) + 65), [15, 65], (125, 85)),
    "yu-lowe-2": (apart(lambda x: 12 / x.t + 70), [12, 70], (130, 90)),
    "yu-lowe-3": (apart(lambda x: 2 / x.t**2 + 85), [2, 85], (135, 95)),
    "yu-lowe-4": (apart(lambda x: 90 + (0.9 / (x.t - 0.05)) ** 2), [90, 0.9, 0.05], (126, 86)),
    "yu-lowe-5": (apart(lambda x: -60 * log(x.t) + 30), [-60, 30], (126.566, 86.566)),  # ln 5 = 1.609438
    "yu-lowe-6": (lambda x: (200 * exp(-2 / pwv(x)), 100 * exp(-1 / pwv(x))), [200, 2], (121.306, 77.880)),
    "yu-lowe-7": (apart(lambda x: -300 * x.t + 160 + 0.5 * x.hr), [-300, 160, 0.5], (130, 90)),
    "yu-lowe-8": (apart(lambda x: 50 * log(0.5 * x.height / x.t) + 55), [50, 55], (124.315, 84.315)),  # ln 4 = 1.386294
    "yu-lowe-9": (apart(speech), [0.5, 1, 10, 0.2, 1, 2, -1, 3, 9], (120, 80)),  # 20 + 25 + 40 + 12 + 14 + 9
    "yu-lowe-10": (
        apart(lambda x: 180 + 4 * x.amp - 200 * x.t + 2 * x.last_amp - 100 * x.last_t),
        [180, 4, -200, 2, -100],
        (129, 89),
    ),
    # 80 x 1.2 / 1.25 = 76.8, and 40 x 1.5625 = 62.5
    "yu-lowe-11": (lambda x: above(80 * 1.2 / x.pir, 40 * (0.25 / x.t) ** 2), [120, 80, 0.25, 1.2], (139.3, 76.8)),
    "yu-lowe-12": (lambda x: (systolic(x), None), [120, 0.25], (143.529, np.nan)),  # 0.1 / 0.00425 = 23.529
    # 240 x 0.367879 + 0.01 x 1024 + 25
    "yu-lowe-13": (
        apart(lambda x: 60 * pwv(x) * exp(-0.25 * pwv(x)) + 0.01 * pwv(x) ** 5 + 25),
        [60, 0.01, -0.25, 5, 25],
        (123.531, 83.531),
    ),
    "yu-lowe-14": (lambda x: bramwell_hill(x, 50), [50, 120, 80, 0.25], (146.157, 83.657)),  # 93.333 + 11.157 - 20.833
    # 60 + 70 + 20 x -0.2 + 1000 x 0.001. Multiplied out, the constant is 70 - 20 - 3 and T's coefficient 20 / 0.25.
    "yu-lowe-15": (
        apart(lambda x: 12 / x.t + 70 + 20 * (x.t - 0.25) / 0.25 + 1000 * (x.v - 0.003)),
        [12, 47, 80, 1000],
        (127, 87),
    ),
    "yu-lowe-16": (lambda x: (2 * x.c**2 + 75, x.c**2 + 0.25 * x.hr + 40), [2, 75], (125, 80)),
    "yu-lowe-17": (lambda x: stiffness(x, 5), [5], (131.085, 79.507)),  # 10600 Pa, and e^0.5 = 1.648721
    # 36 / 27.5 = 1.309091, whose logarithm is 0.269333; 53000 / 2.69333 = 19678.2 Pa
    "yu-lowe-18": (
        lambda x: stiffness(x, log(x.cs**2 * x.d / (x.cd**2 * (x.d + x.dd))) / (x.dd / x.d)),
        [],
        (193.222, 147.600),
    ),
    # 16960 Pa = 127.211 mmHg; ln 1.15 = 0.139762 and ln 1.05 = 0.048790
    "yu-lowe-19": (
        lambda x: tuple(80 + RHO * pwv(x) ** 2 * log(1 + 0.1 * (50.5 - z)) / PA for z in (x.zs, x.zd)),
        [80, 0.1, 50.5],
        (97.779, 86.207),
    ),
    # ln(84.8 / 4) / 0.031 = 98.516, and PP = 3392 Pa = 25.442
    "yu-lowe-20": (wall, [log(0.0005 * 8000 / PA)], (115.478, 90.035)),
    "yu-lowe-21": (apart(lambda x: 80 + 15 * pwv(x) - 100 * x.rise), [80, 15, -100], (130, 90)),
    "yu-lowe-22": (apart(lambda x: -400 * x.t**2 / x.rr + 150), [-400, 150], (130, 90)),
    "seo-regression": (apart(lambda x: -200 * (x.t + 0.1) + 190), [-200, 190], (130, 90)),
    "m-m": (apart(lambda x: 70 + sqrt(1100 + 100 / x.t**2)), [70, 1100, 100], (130, 90)),
    "mk-bh": (lambda x: (systolic(x), systolic(x) - 40 * (0.25 / x.t) ** 2), [120, 80, 0.25], (143.529, 81.029)),
    "dmk-bh": (lambda x: bramwell_hill(x, 2 / 0.017), [120, 80, 0.25], (161.252, 98.752)),  # 93.333 + 26.252 - 20.833
    "arteriolar": (arteriolar, [10, 1], (120, 75)),  # MBP 90 and PP 45
}
# The first reading of each is the calibration point, which alone fixes T0, PIR0 and Z0.
WITH_A_POINT = {"yu-lowe-11", "yu-lowe-12", "yu-lowe-14", "yu-lowe-19", "mk-bh", "dmk-bh"}
COMBINATIONS = [(each.name, how) for each in FORMULAS for how in each.calibrations if how != "blend"]


def readings(name, count=12):
    random, points = np.random.default_rng(0), [{**vars(POINT), "t": 0.25, "pir": 1.2, "zd": 50.5}]
    spreads = {key: {"t": 0.3, "zs": 0.01, "zd": 0.01, "cs": 0.02, "cd": 0.02}.get(key, 0.1) for key in vars(POINT)}
    for _ in range(count - 1):
        points.append({key: value * (1 + spreads[key] * random.uniform(-1, 1)) for key, value in vars(POINT).items()})
    return [Reading(case(x := SimpleNamespace(**each)), Pressure(*MODELS[name][0](x))) for each in points]


def fitted(name, how, given, context=None):
    recipe, context = look_up(name, how), context or Context()
    population = recipe.estimator.train(readings(name), context) if recipe.uses_population else {}
    return recipe.calibrator.fit(population, given, how, context) if recipe.calibrator else population


def at_point(name, weights, context=None):
    return look_up(name).estimator.predict(weights, [case(POINT)], context or Context())[0].tolist()


def test_every_published_model_is_there():
    assert {each.name for each in FORMULAS} == set(MODELS) >= {f"yu-lowe-{number}" for number in range(1, 23)}


@pytest.mark.parametrize(("name", "how"), COMBINATIONS)
def test_each_calibration_recovers_the_coefficients_and_the_value_worked_by_hand(name, how):
    _, coefficients, by_hand = MODELS[name]
    least = look_up(name, how).least_readings
    weights = fitted(name, how, readings(name, least if name in WITH_A_POINT or how == "optp" else 6))
    assert next(iter(weights.values())).tolist() == approx(coefficients, rel=1e-4)
    assert at_point(name, weights) == approx(by_hand, abs=0.002, nan_ok=True)


@pytest.mark.parametrize("name", sorted(WITH_A_POINT - {"yu-lowe-14"}))
def test_a_calibration_point_is_returned_exactly(name):
    weights = fitted(name, "optp", [Reading(case(POINT), Pressure(137, 71))])
    assert at_point(name, weights) == approx((137, np.nan if name == "yu-lowe-12" else 71), nan_ok=True)


@pytest.mark.parametrize("name", ["yu-lowe-9", "yu-lowe-13", "yu-lowe-16"])
def test_other_subjects_coefficients_are_shifted_to_meet_the_calibration(name):
    assert at_point(name, fitted(name, "optp", [Reading(case(POINT), Pressure(137, 71))])) == approx((137, 71))


def at_times(*pairs):
    return [Reading(case(SimpleNamespace(**vars(POINT) | {"t": t})), Pressure(sbp, sbp - 40)) for t, sbp in pairs]


def test_aptp_and_least_squares_of_a_line_worked_by_hand():
    given = at_times((0.2, 130), (0.3, 120), (0.5, 70))
    # The three lines have slopes -100, -200 and -250, and intercepts 150, 170 and 195.
    assert fitted("yu-lowe-1", "aptp", given)["sbp"] == approx([-550 / 3, 515 / 3])
    # Sxy = -29/3 and Sxx = 0.14/3, about the means 1/3 and 320/3.
    assert fitted("yu-lowe-1", "least-squares", given)["sbp"] == approx([-207.1429, 175.7143])
    assert fitted("yu-lowe-1", "aptp", [*given, given[0]])["sbp"] == approx([-550 / 3, 515 / 3])


def test_least_squares_moves_a_calibration_point_to_the_least_error():
    # With T0 at the mean, 0.25 s, the two slopes cancel and SBP0 is the mean SBP. The sum of squares decides DBP0.
    given = at_times((0.2, 150), (0.3, 100))
    assert fitted("yu-lowe-12", "least-squares", given)["sbp"] == approx([125, 0.25])

    def squares(theta):
        estimates = look_up("dmk-bh").estimator.predict({"both": theta}, [each.case for each in given], Context())
        return np.sum((estimates - [[150, 110], [100, 60]]) ** 2)

    best = fitted("dmk-bh", "least-squares", given)["both"]
    assert all(squares(best) < squares(best + step) for step in 0.01 * np.vstack([np.eye(3)[:2], -np.eye(3)[:2]]))


@pytest.mark.parametrize(
    ("name", "how", "pairs"),
    [
        ("yu-lowe-1", "least-squares", [(0.2, 130), (0.2, 120)]),
        ("yu-lowe-14", "aptp", [(0.2, 130), (0.2, 120)]),
        ("m-m", "aptp", [(0.2, 120), (0.25, 130), (0.3, 110)]),
        ("yu-lowe-4", "aptp", [(0.2, 120), (0.25, 130), (0.3, 110)]),
    ],
)
def test_readings_with_no_real_solution_are_refused(name, how, pairs):
    with pytest.raises(CannotFitError, match="no real solution"):
        fitted(name, how, at_times(*pairs))


def test_settings_reach_the_formula():
    steeper = Context(Settings(gamma=0.01))
    assert at_point("yu-lowe-12", fitted("yu-lowe-12", "optp", at_times((0.25, 120))), steeper)[0] == approx(160)
    assert at_point("yu-lowe-1-pwv", {"sbp": np.array([15, 65])}, Context(Settings(distance_m=1)))[0] == approx(140)
    printed = Context(Settings(k=0.76))  # 98.516 - 0.76 x 25.442
    assert at_point("yu-lowe-20", {"both": np.array(MODELS["yu-lowe-20"][1])}, printed)[1] == approx(79.180, abs=0.002)


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda each: each.name)
def test_a_formula_needs_no_more_than_it_declares(formula):
    whole, declared = case(POINT), {name for need in formula.estimator.needs(Settings()) for name in need.names}
    bare = replace(
        whole,
        features=feature_row({name.removeprefix(ANY_PULSE): whole.value(name) for name in declared}),
        covariates={name: value for name, value in whole.covariates.items() if f"covariate_{name}" in declared},
        subject=whole.subject if "height_cm" in declared else SubjectRecord("S"),
    )
    weights = fitted(formula.name, formula.calibrations[0], readings(formula.name))
    assert formula.estimator.predict(weights, [bare], Context())[0, 0] == approx(at_point(formula.name, weights)[0])
