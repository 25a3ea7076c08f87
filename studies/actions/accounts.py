from django.db import connection, transaction
from django.utils.crypto import salted_hmac

from studies.actions.audit import changing
from studies.errors import InputError
from studies.models import User
from studies.tokens import new_token, token_sha256

DEMO_OWNER = "demo-owner"


def needs_owner() -> bool:
    """The demo's owner does not count: its password was printed, for looking around."""
    owners = User.objects.filter(is_superuser=True).values_list("username", flat=True)
    return list(owners) == [DEMO_OWNER] or not User.objects.exists()


def setup_code() -> str:
    """Lets the first owner sign up from another machine than the server."""
    return salted_hmac("first-run", "", algorithm="sha256").hexdigest()[:24]


@transaction.atomic
def create_first_owner(user: User) -> User:
    if connection.vendor == "postgresql":  # SQLite's transactions take turns already
        with connection.cursor() as cursor:
            cursor.execute(f"LOCK TABLE {User._meta.db_table} IN EXCLUSIVE MODE")
    if not needs_owner():
        raise InputError("This installation has an owner already.")
    for demo_owner in User.objects.filter(username=DEMO_OWNER):
        set_account_open(demo_owner, False, by=user)
    user.is_superuser = True
    user.save()
    return user


def add_member_token(user: User, name: str) -> str:
    """The token is returned this once."""
    user.tokens.create(name=name, token_sha256=token_sha256(token := new_token()))
    return token


@transaction.atomic
def set_temporary_password(person: User, password: str, *, by: User) -> None:
    person.set_password(password)
    person.must_change_password = True
    person.save(update_fields=["password", "must_change_password"])
    _note_in_their_studies("reset password", person, by)


@transaction.atomic
def set_account_open(person: User, is_open: bool, *, by: User) -> None:
    if User.objects.filter(pk=person.pk, is_active=not is_open).update(is_active=is_open):
        _note_in_their_studies("reopen account" if is_open else "close account", person, by)


def _note_in_their_studies(action: str, person: User, by: User) -> None:
    """Whoever sets another's password could enter readings or sign as them, so each study's trail must show it."""
    for membership in person.memberships.select_related("study").order_by("study"):
        with changing(membership.study, by, even_if_locked=True) as trail:
            trail.note(action, membership, str(person))
