"""What a Stack shows of itself, in a terminal and in a notebook."""

import html
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bridge.stack.facts import SPECIES_COLUMNS, species
from bridge.stack.variables import MATRICES

if TYPE_CHECKING:
    from bridge.stack.stack import Stack

_ENDS = 3  # models shown at each end
_LONGEST = 24  # characters in a cell of text
_TELLING = ("MatrixPopulation", "MatrixStartYear", "MatrixTreatment")
_SHOWN_ANYWAY = ("MatrixID", "MatrixDimension", "model", "stages", *SPECIES_COLUMNS)


def title(stack: "Stack") -> str:
    """The database and its version, as far as it names them."""
    return " ".join(str(stack._version[k]) for k in ("Database", "Version") if k in stack._version)


def telling_columns(stack: "Stack", most: int) -> pd.DataFrame:
    """The metadata that best tell the models apart, besides their number and species."""
    metadata = stack._metadata.loc[:, ~stack._metadata.columns.duplicated()]
    names = [name for name in _TELLING if name in metadata]
    names = names or [name for name in metadata if name not in _SHOWN_ANYWAY]
    return metadata[[name for name in names if metadata[name].notna().any()][:most]]


def plain(value: Any) -> str:
    """A cell of metadata as text: empty if missing, and the year 1997.0 as 1997."""
    if pd.isna(value) is True:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_text(stack: "Stack") -> str:
    lines = [f"<Stack {_printable(_heading(stack))}>"]
    if len(stack):
        lines.append(_rows(stack, _LONGEST).to_string())
    names = _printable(_column_names(stack))
    return "\n".join([*lines, *textwrap.wrap(names, 100, max_lines=2, placeholder=" ...")])


def as_html(stack: "Stack") -> str:
    # The classes keep Jupyter from reading text between dollar signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>Stack</strong> {html.escape(_heading(stack))}</p>"
        f"{_rows(stack, 3 * _LONGEST).to_html(border=0) if len(stack) else ''}"
        f"<p><small>{html.escape(_column_names(stack))}</small></p></div>"
    )


def _heading(stack: "Stack") -> str:
    parts = [f"{len(stack):,} model{'' if len(stack) == 1 else 's'}"]
    if len(stack):
        if (names := species(stack._metadata)) is not None:
            parts.append(f"{names.dropna().astype(str).nunique():,} species")
        sizes = " to ".join(map(str, sorted({stack.sizes.min(), stack.sizes.max()})))
        parts.append(f"{sizes} stage{'' if sizes == '1' else 's'}")
        parts.append(" ".join(name for name in MATRICES if name in stack._dataset))
    return ": ".join(filter(None, [title(stack), ", ".join(parts)]))


def _column_names(stack: "Stack") -> str:
    names = list(map(str, stack._metadata.columns))
    return f"Metadata ({len(names)}): {', '.join(names)}" if names else "No metadata"


def _rows(stack: "Stack", longest: int) -> pd.DataFrame:
    """The first and last models, by their positions."""
    count = len(stack)
    at = np.r_[:_ENDS, count - _ENDS : count] if count > 2 * _ENDS + 1 else np.arange(count)
    columns: list[tuple[Any, Any]] = [("model", stack._labels)]
    if (names := species(stack._metadata)) is not None:
        columns.append(("species", names))
    columns += [("stages", stack.sizes), *telling_columns(stack, 4 - len(columns)).items()]
    cells = [[_cell(v, longest) for v in pd.Series(values).iloc[at]] for _, values in columns]
    rows, index = np.transpose(cells).tolist(), list(map(str, at))
    if len(at) < count:
        rows.insert(_ENDS, ["..."] * len(columns))
        index.insert(_ENDS, "...")
    return pd.DataFrame(rows, index, [_cell(name, longest) for name, _ in columns])


def _cell(value: Any, longest: int) -> str:
    text = _printable(plain(value)) or "NA"
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def _printable(text: str) -> str:
    """Controls in a file's text could redraw the screen."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
