"""IEEE 1708's rules in both editions, with their sources."""

from studies.validation.standards.rules import CHOICE, NO_SOURCE, PUBLISHED, SECOND_HAND, UNCHECKED, Rule
from studies.validation.standards.standard import Standard

_2019, _2025 = "IEEE 1708a-2019", "IEEE 1708-2025"
_HILO, _CARD = "HiLoGFormer-BP", "BP-AI-model-card"
_BOTH, _EXCERPT = f"rPPG-Toolbox; {_HILO}", "Excerpt of the standard"

# fmt: off
RULES = (
    Rule(_2019, "", "Grades by MAD: A to 5, B to 6, C under 7 mmHg, else D", "A 2019 table of standards", PUBLISHED),
    Rule(_2019, "ieee_2019_grade", "The final grade is the worst of all pairs and the three tests", NO_SOURCE, CHOICE),
    Rule(_2019, "ieee_2019_(subjects|sex_.*)", "85 subjects, 26 of each sex", _EXCERPT, PUBLISHED),
    Rule(_2019, "ieee_2019_age", "Aged 21 to 50", "Two excerpts of the standard", PUBLISHED),
    Rule(_2019, "ieee_2019_class_size_.*", "21 subjects in each JNC 7 class", _CARD, SECOND_HAND),
    Rule(_2019, "ieee_2019_test_.*", "Static, change and after-time tests, each with 3 pairs a subject",
         f"One study's practice (Ultrasound 2024); {_CARD}", SECOND_HAND),
    Rule(_2019, "ieee_2019_bins_.*", "13.6, 34.1, 34.1 and 13.6 % of changes in bins of 15 (SBP) or 10 mmHg (DBP)",
         NO_SOURCE, UNCHECKED),
    Rule(_2019, "ieee_2019_interval", "The after-time test is made when the calibration runs out",
         NO_SOURCE, UNCHECKED),
    Rule(_2025, "ieee_2025_grade", "A: MAD to 5. B: to 6, C: to 7, both with a mean error within ±5 mmHg. "
         "The worst test or required bin decides", _BOTH, SECOND_HAND),
    Rule(_2025, "ieee_2025_class_mad_.*", "MAD at most 6 mmHg in each ACC/AHA class below stage 2",
         _BOTH, SECOND_HAND),
    Rule(_2025, "ieee_2025_subjects", "85 subjects, or 42.5 (1 + 2 × within-subject correlation) if more",
         _HILO, SECOND_HAND),
    Rule(_2025, "ieee_2025_test_.*", "Three tests of 3 pairs a subject; the static one alone without calibration",
         _BOTH, SECOND_HAND),
    Rule(_2025, "ieee_2025_bins_.*", "Changes of -20 to -10, -10 to -5, 5 to 15 and 15 to 25 mmHg: "
         "10, 20, 20 and 25 % of pairs, from 9, 17, 17 and 22 subjects", _BOTH, SECOND_HAND),
    Rule(_2025, "ieee_2025_interval", "The after-time test is made when the calibration runs out",
         NO_SOURCE, UNCHECKED),
    Rule(_2025, "ieee_2025_make_up", "Quotas for sex, age, class and skin tone are unknown", NO_SOURCE, UNCHECKED),
)
# fmt: on

IEEE_1708 = Standard("ieee_1708", "IEEE 1708", RULES)
