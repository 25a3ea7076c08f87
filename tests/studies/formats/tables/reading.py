"""A table's readings in a form that is short to write down."""

from studies.formats.tables.study_table import parse_study_table


def read(*lines, **options):
    return parse_study_table("t.csv", "\n".join(lines).encode(), **options)


def summary(table):
    """Such as "A 1 R2 120/80 122/82" or "A 1 3 ref 120 dev 125": subject, session, step or pair, and pressures."""

    def text(pressure):
        return f"{pressure.sbp:g}" + (f"/{pressure.dbp:g}" if pressure.dbp else "")

    lines = []
    for session in table.sessions:
        for each in session.readings:
            place = f"{each.step.letter}{each.step.number}" if each.step else each.pair
            parts = [session.subject, session.label, place, *map(text, each.observers)]
            parts += [each.reference and f"ref {text(each.reference)}", each.device and f"dev {text(each.device)}"]
            lines.append(" ".join(str(part) for part in parts if part is not None))
    return lines
