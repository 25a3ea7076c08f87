"""Store the simulated study, once, and give each role a fresh login."""

import secrets
from dataclasses import dataclass

from allauth.mfa.models import Authenticator
from django.db import transaction

from bpvalidate.demo.study import simulate_study
from estimation.runs.actions import start_run
from studies.actions.accounts import DEMO_OWNER, needs_owner
from studies.actions.audit import COMMAND_LINE
from studies.actions.imports import import_table
from studies.actions.members import set_member
from studies.actions.studies import NewStudy
from studies.errors import InputError
from studies.formats.tables.study_table import parse_study_table
from studies.models import MemberRole, Study, User

SLUG = "demo"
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
    study = Study.objects.filter(slug=SLUG).first() or _store_study()
    if not study.simulated:
        raise InputError(f"a real study is stored as {SLUG!r}; run the demo with another BPVALIDATE_HOME")
    # An owner can open every study, so a real installation gets none from the demo.
    logins = [_reset_account(DEMO_OWNER, "owner")[1]] if needs_owner() else []
    for username, role in _ACCOUNTS.items():
        user, login = _reset_account(username, role.value)
        set_member(study, user, role, by=COMMAND_LINE)
        logins.append(login)
    return logins


def _store_study() -> Study:
    simulated = simulate_study()
    study = import_table(
        parse_study_table("simulated-study.csv", simulated.table),
        simulated.recordings.__getitem__,
        into=NewStudy(SLUG, "Simulated demo study", cuffless=True, simulated=True),
        by=COMMAND_LINE,
    ).study
    for estimator in ("dmk-bh", "ridge"):
        start_run(study, estimator_name=estimator, by=COMMAND_LINE)
    return study


def _reset_account(username: str, role: str) -> tuple[User, Login]:
    user, _ = User.objects.get_or_create(username=username, defaults={"is_superuser": role == "owner"})
    password = secrets.token_hex(8)
    user.set_password(password)
    user.identity = ""
    user.save()
    Authenticator.objects.filter(user=user).delete()  # the printed password is all that it takes
    return user, Login(role, username, password)
