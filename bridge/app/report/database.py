"""The report on many models: an overview, and a row for each."""

from collections import Counter
from functools import partial
from typing import Any

import pandas as pd

import bridge
from bridge.app.report.pictures import Picture, histograms, picture
from bridge.app.report.wording import FLAGS, STATISTICS, note, step, written
from bridge.database import columns
from bridge.database.groups import STUDY, ids
from bridge.errors import counted
from bridge.stack.preview import plain, telling_columns
from bridge.stack.stack import Stack

# About 7 MB of table.
MOST_ROWS = 25_000
_MOST_LEVELS = 8
_GROUPS = ("OrganismType", "Class")
_TALLIED = ("Continent", "MatrixComposite", "MatrixTreatment")
_DISTRIBUTED = (
    "growth_rate",
    "net_reproductive_rate",
    "damping_ratio",
    "generation_time",
    "life_expectancy",
    "age_at_maturity",
)


def overview(stack: Stack, summary: pd.DataFrame | None = None) -> dict[str, Any]:
    summary = bridge.summary(stack) if summary is None else summary
    flags = bridge.flags(stack).drop(columns="model")
    notes = Counter(code for codes in summary["notes"] for code in codes.split("; ") if code)
    kinds = (columns.optional_text(stack, name).rename(name) for name in _GROUPS)
    groups = [kind for kind in kinds if kind.nunique() > 1][:1]
    tallied = [columns.optional_text(stack, name).rename(name) for name in _TALLIED]
    tallied += [
        summary["stages"].astype(str).rename("Stages"),
        summary["projection_interval"].map(step).rename("Step"),
    ]
    # Without fecundity, λ and its elasticities are not those of the population.
    complete = ~flags["no_fecundity"].to_numpy(bool)
    return {
        "count": len(stack),
        "contents": _contents(stack, summary),
        "tallies": {kind.name: _tally(kind) for kind in groups + tallied if kind.notna().any()},
        "flags": [
            (name, FLAGS.get(name, ""), found.sum(), (~found).sum(), found.isna().sum())
            for name, found in flags.items()
        ],
        "notes": [(code, note(code), count) for code, count in notes.most_common()],
        "unmeasured": (~complete).sum(),
        "distributions": _distributions(summary[complete]),
        "triangle": _triangle(summary[complete], groups[0][complete] if groups else None),
        "table": _table(stack, summary, groups),
    }


def _contents(stack: Stack, summary: pd.DataFrame) -> str:
    parts = [counted(len(stack), "model")]
    if "species" in summary:
        parts.append(f"{summary['species'].nunique():,} species")
    if columns.optional_text(stack, STUDY[0]).notna().any():
        parts.append(counted(ids(stack, "study").max() + 1, "publication"))
    sizes = " to ".join(map(str, sorted({stack.sizes.min(), stack.sizes.max()})))
    return f"{', '.join(parts)}, {sizes} stage{'' if sizes == '1' else 's'}."


def _tally(values: pd.Series) -> list[tuple[str, int]]:
    counts = values.value_counts()
    rows = list(counts.items())
    if len(rows) > _MOST_LEVELS + 1:
        rows[_MOST_LEVELS:] = [(f"{len(rows) - _MOST_LEVELS} others", counts[_MOST_LEVELS:].sum())]
    return [*rows, ("not given", values.isna().sum())] if values.hasnans else rows


def _distributions(summary: pd.DataFrame) -> Picture | None:
    """Rates and times per step compare only among models of one step."""
    if summary.empty:
        return None
    steps = summary["projection_interval"].map(step)
    commonest = steps.mode()[0]
    alike = summary[steps == commonest]
    caption = f"{counted(len(alike), 'model')} whose step is {commonest}. "
    if commonest == "unknown":
        caption += "They compare only if their steps are equally long. "
    if others := len(summary) - len(alike):
        caption += f"The other {others:,} are left out. "
    caption += "Times are in steps, and the scales are logarithmic."
    defined = alike[list(_DISTRIBUTED)].dropna(axis="columns", how="all")
    values = {STATISTICS[name].label: column.to_numpy() for name, column in defined.items()}
    return picture(partial(histograms, values), "Distributions", caption) if values else None


def _triangle(summary: pd.DataFrame, by: pd.Series | None) -> Picture | None:
    if summary["elasticity_reproduction"].isna().all():
        return None
    return picture(
        partial(bridge.plots.triangle, summary, by=by),
        "Silvertown's triangle",
        "Each model, by the share of λ's elasticity that lies in reproduction, stasis and growth. "
        "Its place depends on its λ and its number of stages, as well as on the species.",
    )


def _table(stack: Stack, summary: pd.DataFrame, groups: list[pd.Series]) -> dict[str, Any]:
    named = [summary[name].rename(name.title()) for name in ("model", "species") if name in summary]
    telling = [values for _, values in telling_columns(stack, 3).items()]
    cells = [(values.name, plain, values) for values in named + telling[:2]]
    cells += [
        ("Stages", written, summary["stages"]),
        ("Years per step", written, summary["projection_interval"]),
        *((term.label, written, summary[name]) for name, term in STATISTICS.items()),
        *((values.name, plain, values) for values in telling[2:] + groups),
        ("Notes", plain, summary["notes"]),
    ]
    texts = [map(write, values.iloc[:MOST_ROWS].tolist()) for _, write, values in cells]
    return {
        "columns": [{"name": str(name), "text": write is plain} for name, write, _ in cells],
        "rows": list(zip(*texts, strict=True)),
    }
