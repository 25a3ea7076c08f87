"""The 22 models of Yu and Lowe (2026), the three of Shao (2021), Seo's (2023) and the arteriolar one in Liu (2023).

docs/estimators.md lists the departures from the printed formulas.
"""

from collections.abc import Mapping

import numpy as np

from estimation.estimators.calibration import SEO_MINUTES, SEO_READINGS
from estimation.estimators.formulas import anchored, curves
from estimation.estimators.formulas.formula import Formula
from estimation.estimators.formulas.laws import Law, Linear

# One reading cannot settle several coefficients, and a calibration point has no meaning across subjects.
_FITTED = ("least-squares", "aptp", "none", "blend")
_ANCHORED = ("aptp", "optp", "least-squares")
_SHIFTED = (*_ANCHORED, "none", "blend")


def _each(law: Law) -> dict[str, Law]:
    return {"sbp": law, "dbp": law}


def _model(
    number: int,
    text: str,
    inputs: str,
    laws: Mapping[str, Law],
    calibrations: tuple[str, ...] = _FITTED,
    shifts: bool = False,
) -> Formula:
    return Formula(f"yu-lowe-{number}", f"Yu & Lowe {number}", text, inputs, laws, calibrations, shifts)


_SPEECH = "age BMI PWV HR MFCC1 MFCC2 MFCC6 MFCC8"
_TWO_BEATS = "amplitude T last_amplitude last_T"

FORMULAS = (
    _model(1, "BP = A T + B", "T", _each(Linear(2, lambda x: (x["T"], 1)))),
    Formula(
        "yu-lowe-1-pwv",
        "Yu & Lowe 1 in PWV",
        "BP = A PWV + B",
        "PWV",
        _each(Linear(2, lambda x: (x["PWV"], 1))),
        _FITTED,
    ),
    _model(2, "BP = A / T + B", "T", _each(Linear(2, lambda x: (1 / x["T"], 1)))),
    _model(3, "BP = A / T² + B", "T", _each(Linear(2, lambda x: (1 / x["T"] ** 2, 1)))),
    _model(4, "BP = a + (b / (T - c))²", "T", _each(curves.SHIFTED_SQUARE)),
    _model(5, "BP = A ln T + B", "T", _each(Linear(2, lambda x: (np.log(x["T"]), 1)))),
    _model(6, "BP = b exp(-k / PWV)", "PWV", _each(curves.EXPONENTIAL)),
    _model(7, "BP = A T + B + C HR", "T HR", _each(Linear(3, lambda x: (x["T"], 1, x["HR"])))),
    _model(8, "BP = b1 ln(0.5 height / T) + b2", "PWV", _each(Linear(2, lambda x: (np.log(x["PWV"]), 1)))),
    _model(
        9,
        "BP is linear in age, BMI, PWV, HR and the speech MFCCs 1, 2, 6 and 8",
        _SPEECH,
        _each(Linear(9, lambda x: (*(x[each] for each in _SPEECH.split()), 1))),
        ("none", "blend", "aptp", "optp"),  # age and BMI do not vary within a subject
        shifts=True,
    ),
    _model(
        10,
        "BP is linear in the PPG's amplitude and T, of this beat and the last",
        _TWO_BEATS,
        _each(Linear(5, lambda x: (1, *(x[each] for each in _TWO_BEATS.split())))),
    ),
    _model(11, "DBP = DBP0 PIR0 / PIR; SBP = DBP + PP0 (T0 / T)²", "T PIR", {"both": anchored.INTENSITY}, _ANCHORED),
    _model(12, "SBP = SBP0 - 2 (T - T0) / (gamma T0); no DBP", "T gamma", {"sbp": anchored.SYSTOLIC}, _ANCHORED),
    _model(
        13,
        "BP = P1 PWV exp(P3 PWV) + P2 PWV^P4, shifted to meet the calibration",
        "PWV",
        _each(curves.TWO_TERM),
        _SHIFTED,
        shifts=True,
    ),
    _model(
        14,
        "DBP = MBP0 + A ln(T0 / T) - (PP0 / 3) (T0 / T)²; SBP = DBP + PP0 (T0 / T)²",
        "T",
        {"both": anchored.LOGARITHMIC},
        ("least-squares", "aptp"),
    ),
    _model(
        15,
        "BP = A / T + B + C (T - T0) / T0 + D (V - V0)",
        "T V",
        _each(Linear(4, lambda x: (1 / x["T"], 1, x["T"], x["V"]))),  # B and C absorb T0 and V0
    ),
    _model(
        16,
        "SBP = ks C² + a; DBP = kd C² + kh HR + b",
        "C HR",
        {"sbp": Linear(2, lambda x: (x["C"] ** 2, 1)), "dbp": Linear(3, lambda x: (x["C"] ** 2, x["HR"], 1))},
        _SHIFTED,
        shifts=True,
    ),
    _model(
        17, "DBP = 2 rho cD² / beta; SBP = DBP exp(beta dD / D)", "cD D dD", {"both": anchored.STIFFNESS}, _ANCHORED
    ),
    _model(
        18,
        "As model 17, with beta = ln(cS² D / (cD² (D + dD))) / (dD / D)",
        "cD cS D dD",
        {"both": anchored.TWO_SPEEDS},
        ("none", "blend"),
    ),
    _model(19, "P = P0 + rho PWV² ln(1 + K (Z0 - Z))", "PWV ZS ZD", {"both": anchored.IMPEDANCE}, _ANCHORED),
    _model(
        20,
        "MBP = ln(rho D PWV² / (h E0)) / 0.031; PP = 2 rho PWV² dD / D; DBP = MBP - k PP",
        "PWV D dD k",
        {"both": anchored.WALL},
        _ANCHORED,
    ),
    _model(
        21,
        "BP is linear in PWV and a timing feature",
        "PWV timing",
        _each(Linear(3, lambda x: (1, x["PWV"], x["timing"]))),
    ),
    _model(22, "BP = A T² / RR + B", "T RR", _each(Linear(2, lambda x: (x["T"] ** 2 / x["RR"], 1)))),
    Formula(
        "seo-regression",
        "Seo's regression",
        "BP = A T + B, where T runs from the R peak to the pulse's peak",
        "T_peak",
        _each(Linear(2, lambda x: (x["T_peak"], 1))),
        ("least-squares",),
        first_readings=SEO_READINGS,
        first_minutes=SEO_MINUTES,
    ),
    Formula("m-m", "M-M", "BP = a + sqrt(b + c / T²)", "T", _each(curves.ROOT), _FITTED),
    Formula(
        "mk-bh",
        "MK-BH",
        "SBP = SBP0 - 2 (T - T0) / (gamma T0); DBP = SBP - PP0 (T0 / T)²",
        "T gamma",
        {"both": anchored.MK_BH},
        _ANCHORED,
    ),
    Formula(
        "dmk-bh",
        "dMK-BH",
        "DBP = MBP0 + (2 / gamma) ln(T0 / T) - (PP0 / 3) (T0 / T)²; SBP = DBP + PP0 (T0 / T)²",
        "T gamma",
        {"both": anchored.DMK_BH},
        _ANCHORED,
    ),
    Formula(
        "arteriolar",
        "Arteriolar PTT",
        "MBP = HR (k1 ePTT + b1); PP = MBP (k2 tau / HR + b2)",
        "ePTT HR tau",
        {
            "mbp": Linear(2, lambda x: (x["HR"] * x["ePTT"], x["HR"])),
            "pp_over_mbp": Linear(2, lambda x: (x["tau"] / x["HR"], 1)),
        },
        _FITTED,
    ),
)
