from django.db import transaction

from studies.actions.audit import Actor, changing
from studies.actions.links import NewLink, invite
from studies.actions.sessions import live_sessions_of
from studies.errors import InputError
from studies.models import MemberRole, Session, Study, User


def set_member(study: Study, user: User, role: MemberRole, *, by: Actor) -> None:
    """Access can change while a study is locked: it is not study data."""
    if user.is_superuser and role == MemberRole.OBSERVER:
        raise InputError(f"{user} is an owner and sees every value, so cannot be a blinded observer.")
    if user == by and not user.is_superuser and study.memberships.filter(user=user).exists():
        raise InputError("You cannot change your own role.")
    with changing(study, by, even_if_locked=True) as trail:
        observing = Session.objects.filter(live_sessions_of(user), subject__study=study).first()
        if observing and role not in (MemberRole.OBSERVER, MemberRole.FORMER):
            raise InputError(f"{user} is observing {observing}, and must stay blind until it is finished.")
        if membership := study.memberships.filter(user=user).first():
            trail.update("change role", membership, role=role)
        else:
            trail.created("add member", [study.memberships.create(user=user, role=role)])


@transaction.atomic
def add_new_member(study: Study, user: User, role: MemberRole, *, by: Actor) -> None:
    """`user` is not saved yet. They choose their own password when they first sign in."""
    user.must_change_password = True
    user.save()
    set_member(study, user, role, by=by)


@transaction.atomic
def invite_new_member(study: Study, user: User, role: MemberRole, *, by: User) -> NewLink:
    """`user` is not saved yet. Nothing but the link opens the account."""
    user.set_unusable_password()
    user.save()
    set_member(study, user, role, by=by)
    return invite(user, user.email, by=by)
