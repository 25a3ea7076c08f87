"""What programs can rely on: routes, flags, task names, API fields and JSON keys.

To record a release, in an installation restored from its backup:
`bpvalidate shell -c "from tests.releases.interface import record; record('FOLDER')"`.
"""

import io
import json
from pathlib import Path

from django.core.management import call_command, get_commands, load_command_class
from django.urls import URLResolver, get_resolver
from drf_spectacular.generators import SchemaGenerator

from bpvalidate.celery import app

CDA = "--pressure sbp --subjects 85 --mean-error 1 --sd-error 7 --bp-mean 130 --bp-sd 20"


def record(release):
    (Path(release) / "interface.json").write_text(json.dumps(interface(Path(release)), indent=1) + "\n")


def interface(release):
    app.loader.import_default_modules()
    found = {
        "routes": routes(get_resolver().url_patterns),
        "flags": flags(),
        "tasks": (name for name in app.tasks if not name.startswith("celery.")),
        "api": api_fields(),
        "validate": printed_keys("validate", release / "visits.csv", "--protocol", "bracketed", "--cuffless"),
        "validate beside a line": printed_keys("validate", release / "line.csv"),
        "evaluate": printed_keys("evaluate", "copy", "--estimator", "dmk-bh"),
        "compare": printed_keys("compare", "copy"),
        "features": printed_keys("features", release / "recording.csv"),
        "cda": printed_keys("cda", *CDA.split()),
    }
    return {part: sorted(set(names)) for part, names in found.items()}


def routes(patterns, prefix=""):
    for each in patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, prefix + str(each.pattern))
        else:
            yield prefix + str(each.pattern)


def flags():
    for name, package in get_commands().items():
        if package in ("bpvalidate", "studies", "estimation"):
            for action in load_command_class(package, name).create_parser("bpvalidate", name)._actions:
                yield from (f"{name} {flag}" for flag in action.option_strings)


def api_fields():
    schema = SchemaGenerator().get_schema(public=True)
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            yield f"{method} {path}"
            yield from (f"{method} {path} {each['name']}" for each in operation.get("parameters", ()))
    for name, component in schema["components"]["schemas"].items():
        yield from (f"{name}.{field}" for field in component.get("properties", ()))


def printed_keys(*arguments):
    out = io.StringIO()
    call_command(*map(str, arguments), "--json", stdout=out, stderr=io.StringIO())
    return keys(json.loads(out.getvalue()))


def keys(value, path=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from keys(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from keys(each, f"{path}[]")
