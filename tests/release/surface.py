"""What users may rely on, as text. `python -m tests.release.surface` rewrites surface.txt.

released.txt is the surface of the last release. Nothing in it may go or change incompatibly.
"""

import functools
import inspect
import tomllib
from pathlib import Path

import typer

import bridge
from bridge.app.cli import app
from bridge.app.service.routes import create_app
from bridge.app.service.settings import Settings
from bridge.formats.registry import FORMATS
from bridge.limits import LIMITS
from bridge.stats.reasons import REASONS
from tests.release.promises import broken

SNAPSHOT = Path(__file__).with_name("surface.txt")
RELEASED = SNAPSHOT.with_name("released.txt")
ROOT = Path(__file__).parents[2]


def signature(function):
    """Without annotations, whose spelling depends on the versions of Python and NumPy."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def names(prefix, thing):
    if inspect.ismodule(thing):
        for name in sorted(thing.__all__):
            yield from names(f"{prefix}.{name}", getattr(thing, name))
    elif inspect.isclass(thing) and issubclass(thing, BaseException):
        yield f"{prefix}: {thing.__base__.__name__}"
    elif callable(thing):
        yield prefix + signature(thing)
        for name, member in sorted(vars(thing).items()) if inspect.isclass(thing) else ():
            if name.startswith("_"):
                continue
            if isinstance(member, property | functools.cached_property) or callable(
                member := getattr(thing, name)
            ):
                yield from names(f"{prefix}.{name}", member)
    else:
        yield prefix


def commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        if command.hidden:  # what the R package starts for itself
            continue
        yield f"mpm-bridge {name}".strip()
        for option in command.params:
            is_argument = option.param_type_name == "argument"
            words = [option.metavar] if is_argument else [*option.opts, *option.secondary_opts]
            words += ["(required)"] * option.required + ["(repeatable)"] * option.multiple
            words += [f"= {option.default}"] * isinstance(option.default, str | int | float)
            yield f"    {' '.join(words)}"


def routes():
    for path, methods in create_app(Settings()).openapi()["paths"].items():
        for method, route in methods.items():
            yield f"{method.upper()} {path} -> {' '.join(sorted(route['responses']))}"
            for option in route.get("parameters", ()):
                schema = option["schema"]
                words = [option["name"], *["(required)"] * option["required"]]
                words += [f"= {schema['default']}"] if schema.get("default") is not None else []
                words += [f"of {' '.join(schema['enum'])}"] if "enum" in schema else []
                yield f"    {' '.join(words)}"


def surface():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    sections = {
        "Python": names("bridge", bridge),
        "Commands": commands(),
        "Routes": routes(),
        "Suffixes written": (
            f"{kind}: {' '.join(sorted(s for entry in FORMATS for s in getattr(entry, kind)))}"
            for kind in ("models", "tables")
        ),
        "Reason codes": sorted(REASONS),
        "Limits": (f"MPM_BRIDGE_MAX_{name.upper()}" for name in sorted(LIMITS)),
        "Extras": sorted(project["optional-dependencies"]),
        "R package": (ROOT / "r_compat/mpmbridge/NAMESPACE").read_text("utf-8").splitlines(),
    }
    return "\n".join("\n".join([f"# {title}", *lines, ""]) for title, lines in sections.items())


if __name__ == "__main__":
    today = surface()
    if faults := broken(RELEASED.read_text("utf-8"), today):
        raise SystemExit("\n".join(["This would break programs that use the release:", *faults]))
    SNAPSHOT.write_text(today, "utf-8", newline="\n")
