"""Putting values, named as in the audit trail, on a reading and its parts."""

from collections.abc import Mapping
from typing import Any

from studies.actions.audit import Trail
from studies.actions.methods import device_method
from studies.formats.tables.headers import COVARIATE
from studies.models import Measurement, Reference

Reading = Reference | Measurement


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
