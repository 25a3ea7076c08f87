"""What is known of the ESH 2023 recommendations, with its sources."""

from studies.validation.standards.rules import NO_SOURCE, PUBLISHED, UNCHECKED, Rule

ESH = "ESH 2023"

# fmt: off
RULES = (
    Rule(ESH, "", "The six tests and their purposes", "Abstract of Stergiou 2023", PUBLISHED),
    Rule(ESH, "", "Sizes and pass marks, which are therefore not applied", NO_SOURCE, UNCHECKED),
)
# fmt: on
