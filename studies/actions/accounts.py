from allauth.mfa.models import Authenticator
from axes.utils import reset as end_lockout
from django.contrib.sessions.backends.db import SessionStore
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.utils import timezone
from django.utils.crypto import salted_hmac

from studies.actions.audit import COMMAND_LINE, Actor, changing
from studies.errors import InputError
from studies.models import OneTimeLink, User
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
    hold_account(person)
    replace_credential(person, password=password, is_temporary=True)
    note_in_their_studies("reset password", person, by)


@transaction.atomic
def finish_reset_on_server(person: User) -> None:
    """Django's command has set the password."""
    hold_account(person)
    person.identity = ""
    person.save(update_fields=["identity"])
    _revoke_access(person)
    end_lockout(username=person.username)
    note_in_their_studies("reset password", person, COMMAND_LINE)


@transaction.atomic
def change_own_password(person: User, password: str) -> None:
    """Their sign-ins elsewhere end with the old password. Their tokens stay."""
    _hold_own_account(person)
    _set_credential(person, password, "", is_temporary=False)


@transaction.atomic
def switch_to_identity(person: User, identity: str) -> None:
    """Their own choice, so their tokens stay."""
    _hold_own_account(person)
    _set_credential(person, None, identity, is_temporary=False)
    _end_sign_ins(person)
    note_in_their_studies("switch to the identity provider", person, person)


@transaction.atomic
def set_email(person: User, email: str) -> None:
    """Links that went to the old address stop working."""
    _hold_own_account(person)
    person.email = email
    person.save(update_fields=["email"])
    person.links.all().delete()


@transaction.atomic
def note_second_factor(person: User, *, is_on: bool) -> None:
    """They changed it themselves. A sign-in elsewhere never passed the new one, so it ends."""
    _hold_own_account(person)
    _end_sign_ins(person)
    note_in_their_studies("add second factor" if is_on else "remove second factor", person, person)


@transaction.atomic
def remove_second_factor(person: User, *, by: Actor) -> None:
    hold_account(person)
    removed, _ = Authenticator.objects.filter(user=person).delete()
    if removed:
        _revoke_tokens(person)
        _end_sign_ins(person)
        end_lockout(username=person.username)
        note_in_their_studies("remove second factor", person, by)


@transaction.atomic
def set_account_open(person: User, is_open: bool, *, by: User) -> None:
    hold_account(person)
    if person.is_active != is_open:
        person.is_active = is_open
        person.save(update_fields=["is_active"])
        _revoke_access(person)  # on reopening too: earlier releases closed an account and kept its tokens
        note_in_their_studies("reopen account" if is_open else "close account", person, by)


def clear_expired() -> None:
    SessionStore.clear_expired()
    OneTimeLink.objects.filter(expires_at__lt=timezone.now()).delete()


def hold_account(person: User) -> None:
    """Reads it afresh, and keeps its other writers waiting until the transaction ends."""
    person.refresh_from_db(from_queryset=User.objects.select_for_update(no_key=True))


def replace_credential(
    person: User, *, password: str | None = None, identity: str = "", is_temporary: bool = False
) -> None:
    """A reset: only this and their second factor open the account afterwards. The caller holds the account."""
    _set_credential(person, password, identity, is_temporary=is_temporary)
    _revoke_access(person)
    end_lockout(username=person.username)


def note_in_their_studies(action: str, person: User, by: Actor, reason: str = "") -> None:
    """Whoever controls an account could enter readings or sign as its person, so each study's trail must show it."""
    for membership in person.memberships.select_related("study").order_by("study"):
        with changing(membership.study, by, even_if_locked=True) as trail:
            trail.note(action, membership, str(person), reason)


def _hold_own_account(person: User) -> None:
    """A request that was under way when the account was reset or closed must not undo that."""
    before = person.get_session_auth_hash()
    hold_account(person)
    if person.get_session_auth_hash() != before:
        raise PermissionDenied("You were signed out meanwhile, so nothing was changed.")


def _set_credential(person: User, password: str | None, identity: str, *, is_temporary: bool) -> None:
    if identity and User.objects.filter(identity=identity).exclude(pk=person.pk).exists():
        raise InputError("That sign-in belongs to another account here. Use that account, or ask an owner.")
    person.set_password(password)
    person.identity, person.must_change_password = identity, is_temporary
    person.save(update_fields=["password", "identity", "must_change_password"])
    person.links.all().delete()


def _revoke_access(person: User) -> None:
    _revoke_tokens(person)
    _end_sign_ins(person)
    person.links.all().delete()


def _revoke_tokens(person: User) -> None:
    person.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())


def _end_sign_ins(person: User) -> None:
    person.times_signed_out += 1
    person.save(update_fields=["times_signed_out"])
