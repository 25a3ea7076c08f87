from datetime import datetime, timedelta

import pytest

from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.records import MeasurementRecord, ReferenceRecord, SessionRecord
from studies.validation.protocol.timing import timing_breaches
from tests.helpers import STEP_HEADER, values, visit

SEATED = datetime(2026, 3, 1, 9)


@pytest.mark.parametrize(
    ("protocol", "steps", "breaches"),
    [
        ("sequential", {"R0": 300, "T0": 360, "R1": 420}, {}),
        (
            "sequential",
            {"R0": 299, "T0": 358},
            {1: "taken after 4:59 of the 5:00 rest", 2: "taken after 0:59 of the 1:00 rest"},
        ),
        ("bracketed", {"R1": 300, "T1": 450, "R2": 500, "R3": 800}, {}),
        ("bracketed", {"R1": 300, "T1": 450, "R2": 500, "R3": 700}, {4: "taken after 3:20 of the 5:00 rest"}),
        ("bracketed", {"R1": 300, "T1": 600}, {2: "taken 5:00 after the reading before it; the most is 4:00"}),
        ("paired", {"R1": 300, "T1": 305, "R2": 330}, {3: "taken after 0:25 of the 1:00 rest"}),
    ],
)
def test_gaps_that_break_the_protocol(protocol, steps, breaches):
    places = [(step[0], n, int(step[1]), SEATED + timedelta(seconds=s)) for n, (step, s) in enumerate(steps.items(), 1)]
    references = tuple(ReferenceRecord(n, step, time=time) for letter, n, step, time in places if letter == "R")
    tests = tuple(MeasurementRecord(n, n, step, time=time) for letter, n, step, time in places if letter == "T")
    assert timing_breaches(SessionRecord(1, "S", "1", references, tests, SEATED), PROTOCOLS[protocol]) == breaches


def test_a_sequential_tables_short_gaps_are_named_beside_the_design_verdict():
    rows = (f"{row},2026-01-01 09:00:{5 * index:02}" for index, row in enumerate(visit("A", [(120, 80)] * 4)))
    [design] = (each for each in values(f"{STEP_HEADER},time", *rows)["findings"] if "design" in each["headline"])
    assert "Rest and timing are not judged, and were not kept for 6 readings." in design["details"]
