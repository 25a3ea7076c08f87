"""Queries on a value: opened, answered and closed."""

from studies.actions.audit import Trail, changing
from studies.boards.queried_values import value_names
from studies.errors import InputError
from studies.models import FieldEntry, Measurement, Query, Reference, Subject, User

_ACTIONS = {Query.State.OPEN: "open query", Query.State.ANSWERED: "answer query", Query.State.CLOSED: "close query"}


def open_query(
    about: Subject | Reference | Measurement | FieldEntry, *, text: str, value_name: str = "", by: User
) -> Query:
    """Without a `value_name`, it is about the whole subject, reading or entry."""
    with changing(about.study, by) as trail:
        if value_name and value_name not in value_names(about):
            raise InputError("There is no such value here. Reload the page, and choose again.")
        for twin in about.queries.filter(state=Query.State.OPEN, opened_by=by, messages__text=text.strip()):
            if (twin.about, twin.value_name) == (about, value_name):  # a double click
                return twin
        owner = about.session if isinstance(about, Reference | Measurement) else about
        query = Query.objects.create(
            subject=owner if isinstance(owner, Subject) else owner.subject,
            reference=about if isinstance(about, Reference) else None,
            measurement=about if isinstance(about, Measurement) else None,
            value_name=value_name,
            entry=about if isinstance(about, FieldEntry) else None,
            opened_by=by,
        )
        trail.created(_ACTIONS[Query.State.OPEN], [query])
        _add_message(trail, query, text, by)
    return query


def move_query(query: Query, state: Query.State, *, text: str, by: User) -> None:
    with changing(query.subject.study, by) as trail:
        query.refresh_from_db()
        if query.state == state or (query.state == Query.State.CLOSED and state == Query.State.ANSWERED):
            raise InputError(f"This query is {query.state} already.")
        trail.update(_ACTIONS[state], query, state=state)
        _add_message(trail, query, text, by)


def _add_message(trail: Trail, query: Query, text: str, by: User) -> None:
    if not text.strip() and query.state != Query.State.CLOSED:
        raise InputError("Write the question or the answer.")
    trail.created("write on query", [query.messages.create(author=by, state=query.state, text=text.strip())])
