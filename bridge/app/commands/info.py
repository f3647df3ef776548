"""`mpm-bridge info`."""

from collections.abc import Iterable

from bridge.app import terminal
from bridge.app.commands import InputFile

_PROVENANCE = {"source_file": "Source", "source_sha256": "SHA-256", "writer": "Written by"}


def run(file: InputFile) -> None:
    """Show what a file holds and where it came from.

    \b
    Example:
      mpm-bridge info COMPADRE_v.6.23.5.0.RData
    """
    import bridge
    from bridge.app.text_table import definitions
    from bridge.stack.facts import species
    from bridge.stack.variables import MATRICES

    stack = bridge.read(file)
    metadata, version, provenance = stack.metadata, stack.version, stack.provenance
    title = " ".join(str(version[key]) for key in ("Database", "Version") if key in version)
    facts = {"File": str(file), **({"Database": title} if title else {})}
    facts["Models"] = f"{len(stack):,}"
    if (names := species(metadata)) is not None:
        facts["Species"] = f"{names.dropna().astype(str).nunique():,}"
    if len(stack):
        facts["Stages"] = " to ".join(map(str, sorted({stack.sizes.min(), stack.sizes.max()})))
    facts["Matrices"] = ", ".join(name for name in MATRICES if name in stack.dataset)
    facts |= {label: provenance[key] for key, label in _PROVENANCE.items() if key in provenance}
    facts["Stage table"] = _listed(stack.stage_table.columns)
    facts["Metadata"] = _listed(metadata.columns)
    lines = list(definitions(facts))
    if version:
        record = {f"  {key}": str(value) for key, value in version.items()}
        lines += ["", "Version record, as published", *definitions(record)]
    terminal.show(lines)


def _listed(columns: Iterable[object]) -> str:
    names = [str(name) or '""' for name in columns]
    return f"{terminal.counted(len(names), 'column')}: {', '.join(names)}" if names else "none"
