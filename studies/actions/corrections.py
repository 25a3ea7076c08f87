"""Changes to what is on record. The old value stays in the audit trail, and nothing is deleted."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from django.db.models import Model

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.methods import device_method
from studies.actions.sessions import end_session
from studies.errors import ChangedError
from studies.formats.headers import COVARIATE
from studies.models import Measurement, Reference, Subject
from studies.models.session import IS_OPEN
from studies.snapshots import snapshot

Reading = Reference | Measurement


def version_of(row: Model) -> str:
    """A form carries this, so that one person's correction never silently undoes another's."""
    return hashlib.sha256(json.dumps(snapshot(row), sort_keys=True).encode()).hexdigest()[:16]


def refuse_if_changed(row: Model, seen: str) -> None:
    if version_of(row) != seen:
        raise ChangedError(
            "This has changed since you opened the page, so nothing was saved. These are its present values."
        )


def correct_reading(reading: Reading, values: Mapping[str, Any], *, seen: str, reason: str, by: Actor) -> None:
    """`values` are named as in the audit trail: observer_1_sbp, device_dbp, sbp, role ..."""
    reason = required_reason(reason)
    with changing(reading.study, by) as trail:
        refuse_if_changed(reading, seen)
        with trail.watching("correct reading", reading, reason):
            before = {"time": reading.time, "role": reading.role}
            set_values(trail, reading, values)
        # A pair taken together is one row of a table, with one time and one role.
        others = reading.session.measurements if isinstance(reading, Reference) else reading.session.references
        shared = {name: values[name] for name in ("time", "role") if name in values and values[name] != before[name]}
        for other in others.filter(position=reading.position) if shared else ():
            trail.update("correct reading", other, reason, **shared)


def set_values(trail: Trail, reading: Reading, values: Mapping[str, Any]) -> None:
    """A step of an action, which watches the reading."""
    parts: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        if name.startswith(COVARIATE) and isinstance(reading, Measurement):
            merged = reading.covariates | {name.removeprefix(COVARIATE): value}
            reading.covariates = {key: each for key, each in merged.items() if each is not None}
        elif name.startswith(("observer_", "device_")):
            part, _, pressure = name.rpartition("_")
            parts.setdefault(part, {})[pressure] = value
        else:
            setattr(reading, name, value)
    reading.save()
    for part, pressures in parts.items():
        if isinstance(reading, Measurement) and pressures.get("sbp", 0) is None:  # a wrong match, taken back
            reading.estimates.filter(method=device_method(trail)).delete()
        elif isinstance(reading, Measurement):
            reading.estimates.update_or_create(method=device_method(trail), defaults=pressures)
        else:
            reading.observer_readings.update_or_create(seat=int(part[-1]), defaults=pressures)


def exclude(row: Subject | Reading, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(row.study, by) as trail:
        trail.update(f"exclude {_noun(row)}", row, reason, excluded_reason=reason)
        if isinstance(row, Subject):
            for session in row.sessions.filter(IS_OPEN):
                end_session(trail, session, f"subject excluded: {reason}")


def restore(row: Subject | Reading, *, reason: str, by: Actor) -> None:
    with changing(row.study, by) as trail:
        trail.update(f"restore {_noun(row)}", row, required_reason(reason), excluded_reason="")


def _noun(row: Subject | Reading) -> str:
    return "subject" if isinstance(row, Subject) else "reading"
