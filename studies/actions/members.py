from studies.actions.audit import Actor, changing
from studies.models import MemberRole, Study, User


def set_member(study: Study, user: User, role: MemberRole, *, by: Actor) -> None:
    with changing(study, by) as trail:
        old_role = study.memberships.filter(user=user).values_list("role", flat=True).first()
        if old_role != role:
            membership, _ = study.memberships.update_or_create(user=user, defaults={"role": role})
            old = {"role": old_role} if old_role else None
            trail.record("set member", membership, str(user), old=old, new={"role": role})
