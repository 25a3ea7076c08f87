"""What is known of the ESH 2023 recommendations, with its sources."""

from studies.validation.standards.rules import NO_SOURCE, PUBLISHED, UNCHECKED, Rule
from studies.validation.standards.standard import Standard

ESH = "ESH 2023"

# fmt: off
RULES = (
    Rule(ESH, "", "The six tests and their purposes", "Abstract of Stergiou 2023", PUBLISHED),
    Rule(ESH, "", "A 24-hour reference has 20 awake and 7 asleep readings", NO_SOURCE, UNCHECKED),
    Rule(ESH, "", "Sizes and pass marks, which are therefore not applied", NO_SOURCE, UNCHECKED),
)
# fmt: on

ESH_2023 = Standard("esh_2023", ESH, RULES)
