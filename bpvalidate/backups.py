"""A whole installation in one zip: its rows, in a form that any supported database takes, and its files."""

import json
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from django.apps import apps
from django.core.files import File
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

from studies import files
from studies.errors import InputError

FORMAT_VERSION = 1
_APPS = ("studies", "estimation", "mfa")  # second factors are kept; sign-ins and lockouts are not worth keeping
_MANIFEST, _FILES = "backup.json", "files/"
_ROWS_AT_ONCE = 2000
_FILE_FIELDS = (
    ("studies.Recording", "sha256"),
    ("studies.TableImport", "sha256"),
    ("studies.Signature", "report_sha256"),
    ("studies.Signature", "html_sha256"),
    ("studies.Signature", "pdf_sha256"),
    ("estimation.FrozenModel", "sha256"),
)


@dataclass(frozen=True, slots=True)
class Saved:
    studies: int
    files: int
    damaged: list[str]  # by SHA-256
    missing: list[str]


def write_backup(out: IO[bytes]) -> Saved:
    """Safe while the site runs."""
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with _one_moment():
            nodes = [node for node in MigrationExecutor(connection).loader.graph.leaf_nodes() if node[0] in _APPS]
            counts = {model._meta.label_lower: _write_rows(archive, model) for model in _models(apps)}
            named = {
                sha256
                for model, field in _FILE_FIELDS
                for sha256 in apps.get_model(model)._default_manager.values_list(field, flat=True)
                if sha256
            }
        archive.writestr(_MANIFEST, json.dumps({"format_version": FORMAT_VERSION, "migrations": nodes, "rows": counts}))
        # After the rows: a file is always stored before any row names it.
        damaged, saved = [], set()
        for sha256 in files.all_stored():
            try:
                stored = files.open_unchecked(sha256)
            except files.DamagedFileError:  # a training's checkpoint, replaced since the files were listed
                continue
            with stored:
                if files.sha256_of(stored) != sha256:
                    damaged.append(sha256)
                    continue
                stored.seek(0)
                with archive.open(_FILES + sha256, "w", force_zip64=True) as member:
                    shutil.copyfileobj(stored, member)
                saved.add(sha256)
    return Saved(counts["studies.study"], len(saved), damaged, sorted(named - saved - set(damaged)))


def restore_backup(name: str, source: IO[bytes]) -> None:
    """Into an empty installation. The rows go in at the backup's own schema, and are migrated from there."""
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            old_apps = _migrate_to(name, manifest)
            for member in (each for each in archive.namelist() if each.startswith(_FILES)):
                with archive.open(member) as content:
                    if files.store_file(File(content)) != member.removeprefix(_FILES):
                        raise InputError(f"{name}: {member} does not match its checksum")
            with transaction.atomic(), connection.cursor() as cursor:
                for model in _models(old_apps):
                    _read_rows(archive, model)
                    if model._default_manager.count() != manifest["rows"][model._meta.label_lower]:
                        raise InputError(f"{name}: rows of {model._meta.label_lower} are missing")
                for statement in connection.ops.sequence_reset_sql(no_style(), _models(old_apps)):
                    cursor.execute(statement)
    except (zipfile.BadZipFile, KeyError, json.JSONDecodeError) as error:
        raise InputError(f"{name}: this is not a whole backup of bpvalidate ({error})") from error


def _models(registry: Any) -> list[type[models.Model]]:
    """An older backup's registry lacks the apps that came later."""
    return [model for model in registry.get_models() if model._meta.app_label in _APPS]


@contextmanager
def _one_moment() -> Iterator[None]:
    """A snapshot that keeps no writer waiting, which Django's own transactions on SQLite would."""
    is_sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED" if is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_rows(archive: zipfile.ZipFile, model: type[models.Model]) -> int:
    count, last = 0, 0
    with archive.open(f"rows/{model._meta.label_lower}.jsonl", "w", force_zip64=True) as member:
        while rows := list(model._default_manager.filter(pk__gt=last).order_by("pk").values()[:_ROWS_AT_ONCE]):
            # str() keeps a time's microseconds, which the audit hashes cover.
            member.write("".join(json.dumps(row, default=str) + "\n" for row in rows).encode())
            count, last = count + len(rows), rows[-1]["id"]
    return count


def _migrate_to(name: str, manifest: dict[str, Any]) -> Any:
    executor, targets = MigrationExecutor(connection), [(app, migration) for app, migration in manifest["migrations"]]
    if manifest["format_version"] > FORMAT_VERSION or not set(targets) <= executor.loader.graph.nodes.keys():
        raise InputError(f"{name}: it was made by a later version of bpvalidate; upgrade to restore it")
    needed = {node for target in targets for node in executor.loader.graph.forwards_plan(target)}
    is_ahead = any(node[0] in _APPS and node not in needed for node in executor.loader.applied_migrations)
    tables = set(connection.introspection.table_names())
    with connection.cursor() as cursor:
        for table in (model._meta.db_table for model in _models(apps) if model._meta.db_table in tables):
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")
            if cursor.fetchone() or is_ahead:
                raise InputError(
                    "this installation is in use; restore into a new BPVALIDATE_HOME and an empty database"
                )
    executor.migrate(targets)
    return executor.loader.project_state(targets).apps


def _read_rows(archive: zipfile.ZipFile, model: type[models.Model]) -> None:
    times = [field for field in model._meta.concrete_fields if isinstance(field, models.DateTimeField)]
    for field in times:
        field.auto_now_add = field.auto_now = False  # on the migration's copy of the model, not on the real one
    with archive.open(f"rows/{model._meta.label_lower}.jsonl") as member:
        while lines := list(islice(member, _ROWS_AT_ONCE)):
            model._default_manager.bulk_create(model(**json.loads(line)) for line in lines)
