"""The database itself refuses to alter audit rows. SQLite drops these triggers if a migration rebuilds the table."""

from typing import Any

from django.db import migrations

_REFUSE = "BEGIN SELECT RAISE(ABORT, 'the audit trail cannot be changed'); END"
_STATEMENTS = {
    "sqlite": [
        f"CREATE TRIGGER audit_refuses_update BEFORE UPDATE ON studies_auditevent {_REFUSE}",
        f"CREATE TRIGGER audit_refuses_delete BEFORE DELETE ON studies_auditevent {_REFUSE}",
        # INSERT OR REPLACE deletes without firing the delete trigger.
        "CREATE TRIGGER audit_refuses_replace BEFORE INSERT ON studies_auditevent WHEN EXISTS ("
        "SELECT 1 FROM studies_auditevent WHERE id = NEW.id OR (study_id = NEW.study_id AND number = NEW.number)"
        f") {_REFUSE}",
    ],
    "postgresql": [
        "CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE EXCEPTION 'the audit trail cannot be changed'; END $$",
        "CREATE TRIGGER audit_refuses_change BEFORE UPDATE OR DELETE ON studies_auditevent "
        "FOR EACH ROW EXECUTE FUNCTION refuse_audit_change()",
        "CREATE TRIGGER audit_refuses_truncate BEFORE TRUNCATE ON studies_auditevent "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change()",
    ],
}


def guard(apps: Any, schema_editor: Any) -> None:
    for statement in _STATEMENTS[schema_editor.connection.vendor]:
        schema_editor.execute(statement, params=None)


class Migration(migrations.Migration):
    dependencies = [("studies", "0001_initial")]
    operations = [migrations.RunPython(guard)]
