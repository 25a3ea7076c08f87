"""The project's own limits, where no standard sets any."""

from studies.validation.standards.rules import CHOICE, NO_SOURCE, PUBLISHED, Rule

TRACKING, CAVEATS = "Tracking", "Caveats"
LEAST_YIELD = 0.9
LEAST_ATTEMPTS_IN_A_PART = 30  # in a smaller period or band, one or two failures would cross that limit
LEAST_SHARE_OF_COHORT = 0.5
MOST_ALIKE_BY_CHANCE = 0.25  # of the pairs
OVERDUE = 1.25  # times a calibration's stated life

# fmt: off
OWN_RULES = (
    Rule(TRACKING, "", "Show change against change, beside the calibration carried forward", "Mukkamala 2021",
         PUBLISHED),
    Rule(TRACKING, "", "The 5 mmHg zone; a gain of 0.5 to 1.5, on true changes with an SD of 5 (SBP) or 3 mmHg (DBP)",
         NO_SOURCE, CHOICE),
    Rule(CAVEATS, "", "A yield under 90 %; under half of the cohort; 20 mmHg for a missing reading's error",
         NO_SOURCE, CHOICE),
)
# fmt: on
