"""Store the simulated studies, once, and give each role a fresh login."""

import secrets
from dataclasses import dataclass

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.utils import timezone

from bpvalidate.demo.study import SimulatedStudy, simulate_study
from bpvalidate.demo.watch import CALIBRATION_DAYS, PLAN, simulate_watch_study
from estimation.runs.actions import start_run
from studies.actions.accounts import DEMO_OWNER, needs_owner
from studies.actions.audit import COMMAND_LINE
from studies.actions.imports import import_table
from studies.actions.members import set_member
from studies.actions.studies import NewStudy
from studies.errors import InputError
from studies.formats.tables.study_table import parse_study_table
from studies.models import MemberRole, Study, User

SLUG, CUFF_SLUG = "demo", "demo-cuff"
_ACCOUNTS = {
    "demo-investigator": MemberRole.INVESTIGATOR,
    "demo-coordinator": MemberRole.COORDINATOR,
    "demo-observer-1": MemberRole.OBSERVER,
    "demo-observer-2": MemberRole.OBSERVER,
    "demo-monitor": MemberRole.MONITOR,
}


@dataclass(frozen=True, slots=True)
class Login:
    role: str
    username: str
    password: str


@transaction.atomic
def install_demo() -> list[Login]:
    if real := Study.objects.filter(slug__in=(SLUG, CUFF_SLUG), simulated=False).first():
        raise InputError(f"a real study is stored as {real.slug!r}; run the demo with another BPVALIDATE_HOME")
    studies = [
        Study.objects.filter(slug=CUFF_SLUG).first() or _store_cuff_study(),
        Study.objects.filter(slug=SLUG).first() or _store_watch_study(),
    ]
    # An owner can open every study, so a real installation gets none from the demo.
    logins = [_reset_account(DEMO_OWNER, "owner")[1]] if needs_owner() else []
    for username, role in _ACCOUNTS.items():
        user, login = _reset_account(username, role.value)
        for study in studies:
            set_member(study, user, role, by=COMMAND_LINE)
        logins.append(login)
    return logins


def _store(simulated: SimulatedStudy, new: NewStudy) -> Study:
    table = parse_study_table("simulated-study.csv", simulated.table)
    return import_table(table, simulated.recordings.__getitem__, into=new, by=COMMAND_LINE).study


def _store_cuff_study() -> Study:
    settings = {"device_name": "Simulated cuff"}
    new = NewStudy(CUFF_SLUG, "Simulated study of a cuff", cuffless=False, simulated=True, settings=settings)
    return _store(simulate_study(with_recordings=False), new)


def _store_watch_study() -> Study:
    settings = {
        "device_name": "Simulated watch",
        "calibrated": True,
        "calibration_days": CALIBRATION_DAYS,
        "planned": PLAN.as_json(),
    }
    new = NewStudy(SLUG, "Simulated study of a watch", cuffless=True, simulated=True, settings=settings)
    study = _store(simulate_watch_study(timezone.localdate()), new)
    start_run(study, estimator_name="dmk-bh", calibration_name="optp", by=COMMAND_LINE)
    start_run(study, estimator_name="ridge", by=COMMAND_LINE)
    return study


def _reset_account(username: str, role: str) -> tuple[User, Login]:
    user, _ = User.objects.get_or_create(username=username, defaults={"is_superuser": role == "owner"})
    password = secrets.token_hex(8)
    user.set_password(password)
    user.identity = ""
    user.save()
    Authenticator.objects.filter(user=user).delete()  # the printed password is all that it takes
    return user, Login(role, username, password)
