"""How references and test readings are put together."""

from dataclasses import dataclass

ISO_OBSERVER_TOLERANCE_MMHG = 4.0
MOST_SBP_SPREAD_MMHG = 12
MOST_DBP_SPREAD_MMHG = 8
OPPOSITE_ARM_PAIRS = 6
MOST_LATERAL_DIFFERENCE_MMHG = (15, 10)


@dataclass(frozen=True, slots=True)
class Protocol:
    name: str
    description: str
    alternates: bool  # references and test readings take turns: R1, T1, R2 ...
    observer_tolerance_mmhg: float
    excludes_unstable: bool
    swaps_arms: bool = False

    def step_label(self, letter: str, step: int | None) -> str:
        if step is None:
            return "calibration"
        return f"{letter}{step}" if self.alternates else f"pair {step}"

    def entry_label(self, letter: str, step: int | None) -> str:
        """Tells a pair's reference from its test reading, which share their step."""
        label = self.step_label(letter, step)
        if self.alternates and step is not None:
            return label
        return f"{label} {'reference' if letter == 'R' else 'test reading'}"


PAIRED = Protocol(
    name="paired",
    description="each test reading is compared with the reference taken with it",
    alternates=False,
    observer_tolerance_mmhg=ISO_OBSERVER_TOLERANCE_MMHG,
    excludes_unstable=False,
)
SEQUENTIAL = Protocol(
    name="sequential",
    description="each test reading is compared with the mean of the references before and after it, "
    "with the 12/8 mmHg exclusion",
    alternates=True,
    observer_tolerance_mmhg=ISO_OBSERVER_TOLERANCE_MMHG,
    excludes_unstable=True,
)
BRACKETED = Protocol(
    name="bracketed",
    description="each test reading is compared with the mean of the references before and after it, "
    "with no exclusion for variability",
    alternates=True,
    observer_tolerance_mmhg=5.0,
    excludes_unstable=False,
)
OPPOSITE_ARM = Protocol(
    name="opposite-arm",
    description="each test reading is compared with the reference taken at the same time on the other arm, "
    "corrected for the difference between the arms",
    alternates=False,
    observer_tolerance_mmhg=ISO_OBSERVER_TOLERANCE_MMHG,
    excludes_unstable=False,
    swaps_arms=True,
)

PROTOCOLS = {protocol.name: protocol for protocol in (PAIRED, SEQUENTIAL, BRACKETED, OPPOSITE_ARM)}
