"""The draft's tests and quotas, known only from a consultancy's account. None of it is confirmed."""

import re
from collections.abc import Iterator

import numpy as np

from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import Columns
from studies.validation.protocol.records import without_float_noise
from studies.validation.standards.quota import Tally, judge_tally
from studies.validation.standards.requirement import Requirement, rounded
from studies.validation.standards.rules import NO_SOURCE, SECOND_HAND, UNCHECKED, Rule, cited
from studies.validation.standards.standard import Result, Standard
from studies.validation.statistics.accuracy import Accuracy, accuracies

TITLE = "FDA draft guidance of January 2026"
_LEAST_SUBJECTS, _MOST_MEAN_ERROR_MMHG, _SD_UNDER_MMHG = 85, 5, 8
_MONK_GROUPS, _PERCENT_EACH = ((1, 4), (5, 7), (8, 10)), 25
_ACCOUNT = "A consultancy's summary"

# fmt: off
RULES = (
    Rule(TITLE, "fda_(static|change|stability)_.bp", "Static, change and stability tests, each with a mean error "
         "within ±5.0 and an SD under 8.0 mmHg", _ACCOUNT, SECOND_HAND),
    Rule(TITLE, "fda_subjects_.*", "85 participants, here asked of each test", _ACCOUNT, SECOND_HAND),
    Rule(TITLE, "fda_monk_.*", "25 % in each of the Monk skin tones 1 to 4, 5 to 7 and 8 to 10",
         f"{_ACCOUNT}; the groups have no source", UNCHECKED),
    Rule(TITLE, "fda_schedule", "The sizes of change and the stability schedule are unknown", NO_SOURCE, UNCHECKED),
)
# fmt: on


def assess(ledger: Ledger) -> Result:
    scored, at_rest = ledger.scored, resting_by_age(ledger.scored, ledger.method.claims)
    tests = {"static": at_rest.fresh, "change": scored.induced_change, "stability": at_rest.after_time}
    if ledger.method.claims.calibration_free:
        del tests["stability"]
    criteria = [each for name, mask in tests.items() for each in _errors(name, scored, mask)]
    requirements = [
        judge_tally(
            f"fda_subjects_{name}",
            f"Participants in the {name} test",
            Tally(scored.count_subjects(mask), 0, len(scored.subjects)),
            least=_LEAST_SUBJECTS,
        )
        for name, mask in tests.items()
    ]
    requirements += _skin_tones(scored)
    requirements.append(Requirement("fda_schedule", "Changes and schedule", "those of the draft", "not known", None))
    return Result(cited(criteria, RULES), cited(requirements, RULES))


def _errors(name: str, scored: Columns, mask: np.ndarray) -> Iterator[Requirement]:
    sbp, dbp = accuracies(scored, mask)
    required = f"mean error within ±{_MOST_MEAN_ERROR_MMHG:.1f}, SD under {_SD_UNDER_MMHG:.1f} mmHg"
    for each in (sbp, dbp or Accuracy("dbp")):
        observed, met = "no data", None
        if each.mean_error is not None and each.sd_error is not None:
            mean, sd = without_float_noise(each.mean_error), without_float_noise(each.sd_error)
            observed = f"mean error {rounded(mean, 2)}, SD {rounded(sd, 2)} mmHg"
            met = abs(mean) <= _MOST_MEAN_ERROR_MMHG and sd < _SD_UNDER_MMHG
        title = f"{name.capitalize()} test, {each.pressure.upper()}"
        yield Requirement(f"fda_{name}_{each.pressure}", title, required, observed, met)


def _skin_tones(scored: Columns) -> Iterator[Requirement]:
    """A bare number could be on any scale, so a tone counts only if it says Monk."""
    found = [re.fullmatch(r"(?:monk|mst)\D*(10|[1-9])", (each.skin_tone or "").casefold()) for each in scored.subjects]
    tones = [int(match[1]) for match in found if match]
    for low, high in _MONK_GROUPS:
        tally = Tally(sum(low <= tone <= high for tone in tones), len(found) - len(tones), len(found))
        yield judge_tally(f"fda_monk_{low}_{high}", f"Monk skin tone {low} to {high}", tally, percent=_PERCENT_EACH)


FDA_2026_DRAFT = Standard("fda_2026_draft", TITLE, RULES, assess)
