"""Restore the trial's record from an export."""

from dataclasses import asdict

from django.conf import settings

from studies.actions.audit import Trail
from studies.actions.fields import ADD_ENTRY, add_fields
from studies.actions.sites import add_sites
from studies.formats.trial_record import ExportedTrial
from studies.models import FieldEntry, Session
from studies.models.subject import participation_values


def restore_trial(trail: Trail, exported: ExportedTrial, reason: str) -> None:
    trial, study = exported.record, trail.study
    # A study without a zone of its own keeps its clock on an installation that has another.
    zone = exported.time_zone or (
        exported.default_time_zone if exported.default_time_zone != settings.TIME_ZONE else ""
    )
    values = asdict(trial.identity) | {"time_zone": zone, "sphygmomanometer_months": trial.sphygmomanometer_months}
    trail.update("restore identity", study, reason, **values)
    sites = add_sites(trail, [each.name for each in trial.sites], reason)
    for each in trial.sites:
        trail.update("restore site", sites[each.name.casefold()], reason, time_zone=each.time_zone)
    subjects = {each.code: each for each in study.subjects.all()}
    for code, participation in exported.participation.items():
        trail.update("restore subject", subjects[code], reason, **participation_values(participation))

    add_fields(trail, trial.fields, reason)
    stored = Session.objects.filter(subject__study=study).select_related("subject")
    sessions = {(each.subject.code, each.label): each for each in stored}
    entries = []
    for entry in trial.entries:
        subject, place = subjects[entry.subject], (entry.subject, entry.session)
        if entry.session and place not in sessions:  # it has no reading, so the table has no row for it
            sessions[place] = subject.sessions.create(label=entry.session)
            trail.created("add session", [sessions[place]], reason)
        entries.append(FieldEntry(**asdict(entry) | {"subject": subject, "session": sessions.get(place)}))
    trail.created(ADD_ENTRY, FieldEntry.objects.bulk_create(entries), reason)
