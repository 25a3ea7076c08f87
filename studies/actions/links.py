"""Invitations and resets, by one-time link."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from studies.access import permissions
from studies.actions.accounts import hold_account, note_in_their_studies, replace_credential
from studies.actions.audit import Actor
from studies.errors import InputError
from studies.models import OneTimeLink, User
from studies.tokens import new_token, token_sha256

_INVITATION_LASTS = timedelta(days=7)
_RESET_LASTS = timedelta(days=1)
_FORGOTTEN_LASTS = timedelta(hours=1)
_BETWEEN_MAILS = timedelta(minutes=5)


@dataclass(frozen=True, slots=True)
class NewLink:
    """The only place where its token can be read."""

    person: User
    path: str
    expires_at: datetime


def live_links() -> QuerySet[OneTimeLink]:
    return OneTimeLink.objects.filter(expires_at__gt=timezone.now(), user__is_active=True).select_related("user")


def find_link(token: str) -> OneTimeLink | None:
    return live_links().filter(token_sha256=token_sha256(token)).first()


@transaction.atomic
def invite(person: User, email: str, *, by: User) -> NewLink:
    """Any earlier invitation stops working."""
    hold_account(person)
    if not person.is_invited:
        raise InputError(f"{person} has no open invitation. An owner can reset the account.")
    # The link opens every study of the account, not only the inviter's.
    studies = [membership.study for membership in person.memberships.select_related("study")]
    if not by.is_superuser and (person.is_superuser or any("manage" not in permissions(by, each) for each in studies)):
        raise InputError(f"{person} can also open a study that you do not manage. Ask an owner for a new link.")
    person.email = email
    person.save(update_fields=["email"])
    person.links.all().delete()
    note_in_their_studies("invite", person, by, reason=email)
    return _new_link(person, _INVITATION_LASTS)


@transaction.atomic
def reset_by_link(person: User, *, by: Actor) -> NewLink:
    """Until the link is used, nothing opens the account."""
    hold_account(person)
    if not person.is_active:
        raise InputError(f"The account of {person} is closed. Reopen it first.")
    replace_credential(person)
    note_in_their_studies("reset account", person, by)
    return _new_link(person, _RESET_LASTS)


@transaction.atomic
def links_for_forgotten_password(name_or_address: str) -> list[NewLink]:
    """Anyone can ask, so nothing changes until a link is used. Those whom the provider signs in get none."""
    named = Q(username=name_or_address) | Q(email__iexact=name_or_address)
    people = User.objects.select_for_update(no_key=True).filter(named, is_active=True).exclude(email="").order_by("pk")
    lately = timezone.now() - _BETWEEN_MAILS
    return [
        _new_link(person, _FORGOTTEN_LASTS)
        for person in people
        if person.has_usable_password() and not person.links.filter(created_at__gt=lately).exists()
    ]


@transaction.atomic
def use_link(link: OneTimeLink, *, password: str | None = None, identity: str = "") -> User:
    hold_account(person := link.user)
    if not live_links().filter(pk=link.pk).exists():
        raise InputError("This link has been used, or is out of date.")
    action = "accept invitation" if person.is_invited else "use reset link"
    replace_credential(person, password=password, identity=identity)
    note_in_their_studies(action, person, person)
    return person


def _new_link(person: User, lasts: timedelta) -> NewLink:
    link = person.links.create(token_sha256=token_sha256(token := new_token()), expires_at=timezone.now() + lasts)
    return NewLink(person, reverse("link", args=[token]), link.expires_at)
