"""Whom a study is about, which decides its size and its quotas."""

from dataclasses import dataclass

PAIRS_EACH = 3


@dataclass(frozen=True, slots=True)
class Population:
    name: str
    title: str
    subjects: int
    children: int = 0
    supplements_general_study: bool = False

    @property
    def pairs(self) -> int:
        return PAIRS_EACH * self.subjects


GENERAL = Population("general", "General: older than 12", 85)
POPULATIONS = {
    population.name: population
    for population in (
        GENERAL,
        Population("children", "With children: 35 aged 3 to 12, and 50 older", 85, children=35),
        Population("special", "Special: 35 subjects, after a general study", 35, supplements_general_study=True),
        Population(
            "pregnancy", "Special, pregnancy: 45 women, after a general study", 45, supplements_general_study=True
        ),
    )
}
