import re
from dataclasses import asdict, dataclass

from django.db import IntegrityError, transaction

from studies.actions.audit import Actor, changing
from studies.actions.members import set_member
from studies.errors import InputError
from studies.models import MemberRole, Study, User
from studies.validation.protocols import Protocol


@dataclass(frozen=True, slots=True)
class NewStudy:
    slug: str
    title: str
    cuffless: bool | None = None
    simulated: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,49}", self.slug):
            raise InputError(f"{self.slug!r} cannot name a study: use up to 50 letters, digits, - and _")


@transaction.atomic
def create_study(new: NewStudy, protocol: Protocol, *, by: Actor) -> Study:
    """A person who creates a study is its investigator."""
    values = asdict(new) | {
        "protocol_name": protocol.name,
        "observer_tolerance_mmhg": protocol.observer_tolerance_mmhg,
    }
    try:
        with transaction.atomic():
            study = Study.objects.create(**values)
    except IntegrityError as error:
        raise InputError(f"a study with the short name {new.slug!r} exists already") from error
    with changing(study, by) as trail:
        trail.record("create study", study, study.title, new=values)
    if isinstance(by, User):
        set_member(study, by, MemberRole.INVESTIGATOR, by=by)
    return study
