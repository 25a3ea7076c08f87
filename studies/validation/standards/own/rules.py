"""The project's own limits, where no standard sets any."""

from studies.validation.standards.rules import CHOICE, NO_SOURCE, PUBLISHED, Rule

TRACKING = "Tracking"

# fmt: off
RULES = (
    Rule(TRACKING, "", "Show change against change, beside the calibration carried forward", "Mukkamala 2021",
         PUBLISHED),
    Rule(TRACKING, "", "The 5 mmHg zone, and the limits for saying that a method repeats or follows",
         NO_SOURCE, CHOICE),
)
# fmt: on
