"""Putting the page together."""

import base64
import hashlib
import warnings
from pathlib import Path

import jinja2

from bridge._version import __version__
from bridge.app.inputs import Source
from bridge.app.report.comparison import compared
from bridge.app.report.database import overview
from bridge.app.report.models import described
from bridge.app.report.wording import terms
from bridge.errors import BridgeWarning
from bridge.stack.facts import label_column
from bridge.stack.preview import plain, title
from bridge.stack.stack import Stack
from bridge.stats.summary import summary

FEW = 10
_FOLDER = Path(__file__).with_name("templates")


def page(stack: Stack, source: Source | None, doubts: list[str]) -> str:
    """The report. `doubts` are the warnings from reading `source`, if the models came from one."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    few = len(stack) <= FEW
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BridgeWarning)  # the page says it all
        table, start = summary(stack), None
        # As in historical models, whose first stage is often a pair that cannot occur.
        if table["notes"].str.contains("unused_start").all():
            table = summary(stack, start=(start := "offspring"))
        content = {"models": described(stack, table, start)} if few else overview(stack, table)
        content |= compared(stack, table)
    name = stack.provenance.get("source_file", "Matrix population models")
    if source:
        name = source.file.name
        doubts = [doubt.replace(str(source.file), name) for doubt in doubts]
    script = (_FOLDER / "table.js").read_text(encoding="utf-8")
    return templates.get_template("models.html" if few else "database.html").render(
        title=title(stack) if "Database" in stack.version else name,
        selection=[*source.where, *source.rules] if source else [],
        renumbered=label_column(stack.metadata) is None,
        origin=_origin(stack, source),
        doubts=doubts,
        statistics=terms(start),
        start=start,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **content,
    )


def _origin(stack: Stack, source: Source | None) -> list[tuple[str, str]]:
    """Enough to make the report again, without the folders of this machine."""
    provenance = stack.provenance
    first = provenance.get("source_file")
    name, options = (source.file.name, source.options) if source else (None, {})
    facts = {
        "File": name,
        "Read with": ", ".join(f"--{k} {v}" for k, v in options.items() if v is not None),
        "Made from": first if first != name else None,
        f"SHA-256 of {first}": provenance.get("source_sha256"),
        "Report by": f"mpm-bridge {__version__}",
    }
    pairs = [(str(name), plain(value)) for name, value in (*facts.items(), *stack.version.items())]
    return [(name, text) for name, text in pairs if text]
