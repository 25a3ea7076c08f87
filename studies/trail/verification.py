"""Look for tampering: in the audit chain, in the rows that it describes, and in the stored files."""

import json
from collections import defaultdict
from collections.abc import Iterator

from django.db import connection

from studies import files
from studies.actions.audit import holding
from studies.events import ask, listing_files, reading_worded_events
from studies.models import Study
from studies.trail.snapshots import AUDITED, Values, snapshots, target_of

_GUARDS = {
    "sqlite": ("SELECT count(*) FROM sqlite_master WHERE type = 'trigger' AND name LIKE 'audit_refuses_%'", 3),
    "postgresql": ("SELECT count(*) FROM pg_trigger WHERE tgname LIKE 'audit_refuses_%' AND tgenabled <> 'D'", 2),
}


def verify_study(study: Study, *, with_files: bool = True, expected_sha256: str = "") -> list[str]:
    """What is wrong. `expected_sha256` is an event's hash noted earlier; it exposes a wholly rewritten chain."""
    with holding(study) as current:
        replayed: dict[str, Values] = defaultdict(dict)
        problems = [*_check_guards(), *_check_chain(current, replayed), *_check_rows(current, replayed)]
    if expected_sha256 and not study.audit_events.filter(sha256=expected_sha256.lower()).exists():
        problems.append(f"no audit event has the hash {expected_sha256}")
    return [*problems, *(_check_files(study) if with_files else ())]


def _check_guards() -> Iterator[str]:
    statement, expected = _GUARDS[connection.vendor]
    with connection.cursor() as cursor:
        cursor.execute(statement)
        if cursor.fetchone()[0] < expected:
            yield "the database's guards on the audit trail have been removed"


def _check_chain(study: Study, replayed: dict[str, Values]) -> Iterator[str]:
    number, sha256 = 0, ""
    for event in study.audit_events.order_by("number").iterator():
        if event.number != number + 1:
            yield f"audit event {number + 1} is missing"
        elif event.chained_sha256(sha256) != event.sha256:
            yield f"audit event {event.number} has been altered"
        else:
            replayed[event.target].update(json.loads(event.new or "{}"))
        number, sha256 = event.number, event.sha256
    if (number, sha256) != (study.audit_count, study.audit_sha256):
        yield f"the audit trail ends at event {number}, which is not the recorded last event, {study.audit_count}"


def _check_rows(study: Study, replayed: dict[str, Values]) -> Iterator[str]:
    for worded in ask(reading_worded_events, study=study):
        replayed.update({target: values | replayed[target] for target, values in worded.items()})
    for model, (path, _) in AUDITED.items():
        stored = {target_of(model, pk): values for pk, values in snapshots(model, **{path: study.pk}).items()}
        audited = {target for target in replayed if target.startswith(f"{model._meta.model_name}:")}
        for target in sorted(stored.keys() | audited):
            have = stored.get(target, {})
            want = {name: value for name, value in replayed[target].items() if value is not None}
            if have != want:
                yield f"{target.replace(':', ' ')} {_difference(have, want)}"


def _difference(have: Values, want: Values) -> str:
    if not (have and want):
        return "is not in the audit trail" if have else "has been deleted"
    names = [name for name in have | want if have.get(name) != want.get(name)]
    return "; ".join(f"has {name} {have.get(name)!r}, but the audit trail has {want.get(name)!r}" for name in names)


def _check_files(study: Study) -> Iterator[str]:
    named = [
        *study.recordings.values_list("sha256", "name"),
        *study.imports.values_list("sha256", "name"),
        *((sha256, "a signed report") for each in study.signatures.all() for sha256 in each.files.values()),
        *(each for listed in ask(listing_files, study=study) for each in listed),
    ]
    for sha256, name in dict(named).items():
        try:
            files.open_checked(sha256).close()
        except files.DamagedFileError as error:
            yield f"{name}: {error}"
