"""Every standard that a plan can name."""

from studies.validation.standards.ambulatory_exercise.criteria import AMBULATORY_EXERCISE
from studies.validation.standards.esh_2023.rules import ESH_2023
from studies.validation.standards.fda_2026_draft.criteria import FDA_2026_DRAFT
from studies.validation.standards.ieee_1708.rules import IEEE_1708
from studies.validation.standards.iso_81060_2.rules import ISO_81060_2
from studies.validation.standards.iso_81060_3.rules import ISO_81060_3
from studies.validation.standards.own.rules import OWN_RULES

STANDARDS = {
    standard.id: standard
    for standard in (
        ISO_81060_2,
        IEEE_1708,
        ISO_81060_3,
        ESH_2023,
        FDA_2026_DRAFT,
        AMBULATORY_EXERCISE,
    )
}
RULES = (*(rule for standard in STANDARDS.values() for rule in standard.rules), *OWN_RULES)
