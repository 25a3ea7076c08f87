import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db import IntegrityError, transaction

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.errors import InputError
from studies.models import Cuff, MemberRole, Method, Session, Study, User
from studies.models.session import IS_OPEN
from studies.reports.of_table import DEVICE_UNDER_TEST
from studies.validation.protocol.plans import NO_PLAN, Plan, plan_from_json
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import CuffRecord

SETTINGS = (
    *("protocol_name", "observer_tolerance_mmhg", "population_name", "reference_kind", "pairs_in_a_session"),
    *("visit_days", "device_name", "cuffless"),
    *("calibrated", "calibration_days", "continuous_type", "change_interval_s"),
)


@dataclass(frozen=True, slots=True)
class NewStudy:
    slug: str
    title: str
    cuffless: bool | None = None
    simulated: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)
    cuffs: Sequence[CuffRecord] = ()

    @property
    def plan(self) -> Plan:
        return plan_from_json(planned) if (planned := self.settings.get("planned")) else NO_PLAN

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,49}", self.slug):
            raise InputError(f"{self.slug!r} cannot name a study: use up to 50 letters, digits, - and _")


@transaction.atomic
def create_study(new: NewStudy, protocol: Protocol, *, by: Actor) -> Study:
    """A person who creates a study is its investigator."""
    defaults = {
        "protocol_name": protocol.name,
        "observer_tolerance_mmhg": protocol.observer_tolerance_mmhg,
        "cuffless": new.cuffless,
    }
    try:
        with transaction.atomic():
            study = Study.objects.create(
                slug=new.slug, title=new.title, simulated=new.simulated, **{**defaults, **new.settings}
            )
    except IntegrityError as error:
        raise InputError(f"a study with the short name {new.slug!r} exists already") from error
    with changing(study, by) as trail:
        trail.created("create study", [study])
        add_cuffs(trail, new.cuffs)
        if isinstance(by, User):
            trail.created("add member", [study.memberships.create(user=by, role=MemberRole.INVESTIGATOR)])
    return study


def change_study(
    study: Study, settings: Mapping[str, Any], cuffs: Sequence[CuffRecord], *, seen: str, reason: str, by: Actor
) -> None:
    reason = required_reason(reason)
    with changing(study, by) as trail:
        refuse_if_changed(study, seen)
        changed = {name for name, value in settings.items() if getattr(trail.study, name) != value}
        sessions = Session.objects.filter(subject__study=study)
        if "protocol_name" in changed and sessions.exists():
            raise InputError("The protocol cannot change once the study has sessions.")
        if (
            changed & {"observer_tolerance_mmhg", "reference_kind", "pairs_in_a_session"}
            and sessions.filter(IS_OPEN).exists()
        ):
            raise InputError("Finish the sessions in progress before changing how sessions are run.")
        trail.update("change settings", study, reason, **settings)
        for method in study.methods.filter(kind=Method.Kind.DEVICE):
            trail.update("rename device", method, reason, title=study.device_name or DEVICE_UNDER_TEST)
        for cuff in study.cuffs.exclude(name__in=[each.name for each in cuffs]):
            if wearer := cuff.subject_set.first():
                raise InputError(f"Cuff {cuff} cannot be removed: subject {wearer} wears it.")
            with trail.watching("remove cuff", cuff, reason):
                cuff.delete()
        add_cuffs(trail, cuffs, reason)


def add_cuffs(trail: Trail, records: Sequence[CuffRecord], reason: str = "") -> dict[str, Cuff]:
    """All the study's cuffs, by name."""
    cuffs = {cuff.name: cuff for cuff in trail.study.cuffs.all()}
    for record in records:
        if record.name not in cuffs:
            least, most = record.range_cm or (None, None)
            cuffs[record.name] = trail.study.cuffs.create(name=record.name, least_arm_cm=least, most_arm_cm=most)
            trail.created("add cuff", [cuffs[record.name]], reason)
    return cuffs
