"""Where each rule comes from, and how sure it is. No standard was read in full."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache

from studies.validation.requirement import Requirement


class Confidence(StrEnum):
    PUBLISHED = "published account"  # a paper, an excerpt of the standard, or a summary of one
    SECOND_HAND = "second-hand"  # someone's implementation or notes, not peer reviewed
    UNCHECKED = "unchecked"  # no source at hand, or an unclear one
    CHOICE = "own choice"  # where the standard is silent or unknown


@dataclass(frozen=True, slots=True)
class Rule:
    standard: str
    ids: str  # a pattern for the requirements that apply it; empty for a way of working
    text: str
    source: str
    confidence: Confidence

    @property
    def confirmed(self) -> bool:
        return self.confidence is Confidence.PUBLISHED


ISO_2, ISO_3, ESH, TRACKING = "ISO 81060-2", "ISO 81060-3", "ESH 2023", "Tracking"
_2019, _2025 = "IEEE 1708a-2019", "IEEE 1708-2025"
_PUBLISHED, _SECOND_HAND, _UNCHECKED, _CHOICE = Confidence
_STABOULI, _STERGIOU, _NONE = "Stabouli 2022", "Summary of Stergiou 2018", "No source"
_TOOLBOX, _HILO, _CARD = "rPPG-Toolbox", "HiLoGFormer-BP", "BP-AI-model-card"
_BOTH, _EXCERPT = f"{_TOOLBOX}; {_HILO}", "Excerpt of the standard"

# fmt: off
RULES = (
    Rule(ISO_2, "[sd]bp_criterion_1", "Criterion 1: mean error within ±5.0, SD at most 8.0 mmHg",
         _STABOULI, _PUBLISHED),
    Rule(ISO_2, "[sd]bp_criterion_1", "A special population is judged on criterion 1 alone", _NONE, _UNCHECKED),
    Rule(ISO_2, "[sd]bp_criterion_2", "Criterion 2: SD of subjects' mean errors within the table's limit",
         f"{_TOOLBOX}; seven cells match published studies", _PUBLISHED),
    Rule(ISO_2, "", "The criteria are judged on figures rounded to 0.1, and the subject SD to 0.01", _NONE, _UNCHECKED),
    Rule(ISO_2, "subjects|pairs|special_population",
         "85 subjects and 255 pairs; 35 for a special group, 45 in pregnancy",
         f"{_STABOULI}; summary of Stergiou 2018", _PUBLISHED),
    Rule(ISO_2, "sex_.*|age|children|older", "30 % of each sex; all over 12 years, or 35 aged 3 to 12 and 50 older",
         _STABOULI, _PUBLISHED),
    Rule(ISO_2, "[sd]bp_at_or_.*", "SBP: 5 % ≤ 100, 20 % ≥ 140, 5 % ≥ 160. DBP: 5 % ≤ 60, 20 % ≥ 85, 5 % ≥ 100",
         _STABOULI, _PUBLISHED),
    Rule(ISO_2, "[sd]bp_at_or_.*", "Children are exempt from the pressure quotas", _NONE, _UNCHECKED),
    Rule(ISO_2, "limb_sizes.*", "Arms spread over the whole range and over each cuff's (Amendments 1 and 2)",
         "An unreliable summary of Amendment 2", _UNCHECKED),
    Rule(ISO_2, "three_pairs", "At most 10 % of subjects give fewer than three pairs", _NONE, _UNCHECKED),
    Rule(ISO_2, "reference_method|observer_agreement", "Two observers, at most 4 mmHg apart", _STERGIOU, _PUBLISHED),
    Rule(ISO_2, "reference_stability|attempts|one_session", "Within 12/8 mmHg; one session; at most 8 pairs",
         _STERGIOU, _PUBLISHED),
    Rule(ISO_2, "at_rest", "Subjects are seated and at rest", _NONE, _UNCHECKED),
    Rule(ISO_2, "", "Bland-Altman axes: 80 to 190 or 30 to 140, and ±30 mmHg", _NONE, _UNCHECKED),
    Rule(_2019, "", "Grades by MAD: A to 5, B to 6, C under 7 mmHg, else D", "A 2019 table of standards", _PUBLISHED),
    Rule(_2019, "ieee_2019_grade", "The final grade is the worst of all pairs and the three tests", _NONE, _CHOICE),
    Rule(_2019, "ieee_2019_(subjects|sex_.*)", "85 subjects, 26 of each sex", _EXCERPT, _PUBLISHED),
    Rule(_2019, "ieee_2019_age", "Aged 21 to 50", "An excerpt that mixes old and new figures", _UNCHECKED),
    Rule(_2019, "ieee_2019_class_size_.*", "21 subjects in each JNC 7 class", _CARD, _SECOND_HAND),
    Rule(_2019, "ieee_2019_test_.*", "Static, change and after-time tests, each with 3 pairs a subject",
         f"One study's practice (Ultrasound 2024); {_CARD}", _SECOND_HAND),
    Rule(_2019, "ieee_2019_bins_.*", "13.6, 34.1, 34.1 and 13.6 % of changes in bins of 15 (SBP) or 10 mmHg (DBP)",
         _NONE, _UNCHECKED),
    Rule(_2019, "ieee_2019_interval", "The after-time test is made when the calibration runs out", _NONE, _UNCHECKED),
    Rule(_2025, "ieee_2025_grade", "A: MAD to 5. B: to 6, C: to 7, both with a mean error within ±5 mmHg. "
         "The worst test or required bin decides", _BOTH, _SECOND_HAND),
    Rule(_2025, "ieee_2025_class_mad_.*", "MAD at most 6 mmHg in each ACC/AHA class below stage 2",
         _BOTH, _SECOND_HAND),
    Rule(_2025, "ieee_2025_subjects", "85 subjects, or 42.5 (1 + 2 × within-subject correlation) if more",
         _HILO, _SECOND_HAND),
    Rule(_2025, "ieee_2025_test_.*", "Three tests of 3 pairs a subject; the static one alone without calibration",
         _BOTH, _SECOND_HAND),
    Rule(_2025, "ieee_2025_bins_.*", "Changes of -20 to -10, -10 to -5, 5 to 15 and 15 to 25 mmHg: "
         "10, 20, 20 and 25 % of pairs, from 9, 17, 17 and 22 subjects", _BOTH, _SECOND_HAND),
    Rule(_2025, "ieee_2025_interval", "The after-time test is made when the calibration runs out", _NONE, _UNCHECKED),
    Rule(_2025, "ieee_2025_make_up", "Quotas for sex, age, class and skin tone are unknown", _NONE, _UNCHECKED),
    Rule(ISO_3, "iso_3_(accuracy_.*|dbp|map)", "SBP, DBP and MAP: mean error within ±6.0, corrected SD at most "
         "10.0 mmHg, 278 independent readings", _TOOLBOX, _SECOND_HAND),
    Rule(ISO_3, "iso_3_stability_a_.*", "Type A keeps to those two limits in every period", _NONE, _UNCHECKED),
    Rule(ISO_3, "iso_3_stability_t_.*", "Type T: corrected SD at most 6.0 mmHg without the first period's offsets",
         f"{_TOOLBOX}; notes on Lai 2026", _SECOND_HAND),
    Rule(ISO_3, "iso_3_schedule", "A period is a session, or up to a sixth of a subject's only one", _NONE, _CHOICE),
    Rule(ISO_3, "iso_3_(changes?_.*|interval)", "50 changes of 15 (SBP), 10 (DBP) or 12 mmHg (MAP) a subject; "
         "50th and 85th percentiles of their error at most 25 and 50 %", f"{_TOOLBOX}; notes on Lai 2026",
         _SECOND_HAND),
    Rule(ISO_3, "iso_3_(subjects|equal_pairs|sex_.*|age_.*|children)", "30 subjects with equal numbers of pairs; "
         "30 % of each sex; 40, 25 and 10 % aged 50, 60 and 70 or more", _TOOLBOX, _SECOND_HAND),
    Rule(ISO_3, "iso_3_bands_.*", "5, 20, 20, 20 and 5 % of references in five bands", _TOOLBOX, _SECOND_HAND),
    Rule(ISO_3, "iso_3_line", "An arterial line, its response checked", "Notes on the standard's preview",
         _SECOND_HAND),
    Rule(ESH, "", "The six tests and their purposes", "Abstract of Stergiou 2023", _PUBLISHED),
    Rule(ESH, "", "Sizes and pass marks, which are therefore not applied", _NONE, _UNCHECKED),
    Rule(TRACKING, "", "Show change against change, beside the calibration carried forward", "Mukkamala 2021",
         _PUBLISHED),
    Rule(TRACKING, "", "The 5 mmHg zone, and the limits for saying that a method repeats or follows", _NONE, _CHOICE),
)
# fmt: on


def cited(requirements: Iterable[Requirement]) -> list[Requirement]:
    """Each with its rule's source. A requirement is confirmed only if its rule is."""
    rules = ((each, _rule_for(each.id, each.confirmed)) for each in requirements)
    return [
        replace(each, confirmed=rule.confirmed, source=rule.source, confidence=rule.confidence) for each, rule in rules
    ]


@cache
def _rule_for(id: str, confirmed: bool) -> Rule:
    """A rule's unconfirmed variant follows it in the table, under the same pattern."""
    return next(rule for rule in RULES if re.fullmatch(rule.ids, id) and (confirmed or not rule.confirmed))
