"""ISO 81060-3's rules, with their sources."""

from studies.validation.standards.rules import CHOICE, NO_SOURCE, SECOND_HAND, UNCHECKED, Rule
from studies.validation.standards.standard import Standard

ISO_3 = "ISO 81060-3"
_TOOLBOX = "rPPG-Toolbox"

# fmt: off
RULES = (
    Rule(ISO_3, "iso_3_(accuracy_.*|dbp|map)", "SBP, DBP and MAP: mean error within ±6.0, corrected SD at most "
         "10.0 mmHg, 278 independent readings", _TOOLBOX, SECOND_HAND),
    Rule(ISO_3, "iso_3_stability_a_.*", "Type A keeps to those two limits in every period", NO_SOURCE, UNCHECKED),
    Rule(ISO_3, "iso_3_stability_t_.*", "Type T: corrected SD at most 6.0 mmHg without the first period's offsets",
         f"{_TOOLBOX}; notes on Lai 2026", SECOND_HAND),
    Rule(ISO_3, "iso_3_schedule", "A period is a sixth of the time recorded; without times, a session",
         NO_SOURCE, CHOICE),
    Rule(ISO_3, "iso_3_(changes?_.*|interval)", "50 changes of 15 (SBP), 10 (DBP) or 12 mmHg (MAP) a subject; "
         "50th and 85th percentiles of their error at most 25 and 50 %", f"{_TOOLBOX}; notes on Lai 2026",
         SECOND_HAND),
    Rule(ISO_3, "iso_3_(subjects|equal_pairs|sex_.*|age_.*|children)", "30 subjects with equal numbers of pairs; "
         "30 % of each sex; 40, 25 and 10 % aged 50, 60 and 70 or more", _TOOLBOX, SECOND_HAND),
    Rule(ISO_3, "iso_3_bands_.*", "5, 20, 20, 20 and 5 % of references in five bands", _TOOLBOX, SECOND_HAND),
    Rule(ISO_3, "iso_3_line", "An arterial line, its response checked", "Notes on the standard's preview",
         SECOND_HAND),
)
# fmt: on

ISO_81060_3 = Standard("iso_81060_3", ISO_3, RULES)
