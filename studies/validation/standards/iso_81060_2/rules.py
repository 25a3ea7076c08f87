"""ISO 81060-2's rules, with their sources."""

from studies.validation.standards.rules import NO_SOURCE, PUBLISHED, SECOND_HAND, UNCHECKED, Rule
from studies.validation.standards.standard import Standard

ISO_2 = "ISO 81060-2"
_STABOULI, _STERGIOU, _TOOLBOX = "Stabouli 2022", "Summary of Stergiou 2018", "rPPG-Toolbox"

# fmt: off
RULES = (
    Rule(ISO_2, "[sd]bp_criterion_1", "Criterion 1: mean error within ±5.0, SD at most 8.0 mmHg",
         _STABOULI, PUBLISHED),
    Rule(ISO_2, "[sd]bp_criterion_1", "A special population is judged on criterion 1; criterion 2 is only shown",
         NO_SOURCE, UNCHECKED),
    Rule(ISO_2, "[sd]bp_criterion_2", "Criterion 2: SD of subjects' mean errors within the table's limit",
         f"{_TOOLBOX}; seven cells match published studies", PUBLISHED),
    Rule(ISO_2, "", "The criteria are judged on figures rounded to 0.1, and the subject SD to 0.01",
         NO_SOURCE, UNCHECKED),
    Rule(ISO_2, "subjects|pairs|special_population",
         "85 subjects and 255 pairs; 35 for a special group, 45 in pregnancy",
         f"{_STABOULI}; summary of Stergiou 2018", PUBLISHED),
    Rule(ISO_2, "sex_.*|age|children|older", "30 % of each sex; all over 12 years, or 35 aged 3 to 12 and 50 older",
         _STABOULI, PUBLISHED),
    Rule(ISO_2, "[sd]bp_at_or_.*", "SBP: 5 % ≤ 100, 20 % ≥ 140, 5 % ≥ 160. DBP: 5 % ≤ 60, 20 % ≥ 85, 5 % ≥ 100",
         _STABOULI, PUBLISHED),
    Rule(ISO_2, "pregnancy_.*", "In pregnancy: 15 normotensive, 15 hypertensive and 15 with pre-eclampsia",
         "One study's practice (BPro)", SECOND_HAND),
    Rule(ISO_2, "limb_sizes.*", "Arms spread over the whole range and over each cuff's (Amendments 1 and 2)",
         "An unreliable summary of Amendment 2", UNCHECKED),
    Rule(ISO_2, "three_pairs", "At most 10 % of subjects give fewer than three pairs", NO_SOURCE, UNCHECKED),
    Rule(ISO_2, "reference_method|observer_agreement", "Two observers, at most 4 mmHg apart", _STERGIOU, PUBLISHED),
    Rule(ISO_2, "reference_stability|attempts|one_session", "Within 12/8 mmHg; one session; at most 8 pairs",
         _STERGIOU, PUBLISHED),
    Rule(ISO_2, "arms_.*", "Opposite arms: six pairs, three on each side, corrected by the mean lateral difference; "
         "excluded beyond 15/10 mmHg between the arms or 12/8 on one", NO_SOURCE, UNCHECKED),
    Rule(ISO_2, "at_rest", "Subjects are seated and at rest", NO_SOURCE, UNCHECKED),
    Rule(ISO_2, "", "Bland-Altman axes: 80 to 190 or 30 to 140, and ±30 mmHg", NO_SOURCE, UNCHECKED),
)
# fmt: on

ISO_81060_2 = Standard("iso_81060_2", ISO_2, RULES)
