"""The matrices in a grid of cells, labelled or bare."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bridge import limits
from bridge.errors import BridgeError
from bridge.formats.common.building import check_choice, listed, warn
from bridge.formats.grids import blocks, cells
from bridge.formats.grids.blocks import DASHES, Block, at, is_value, key, label
from bridge.formats.grids.cells import Cell, Grid
from bridge.formats.recognition.grouping import Named
from bridge.formats.registry import NoModels
from bridge.stack.frames import PLACEHOLDER, TOTAL
from bridge.stack.variables import Array

_CORNER = re.compile(r"|(?:stage|age|size|class|state)\w*(?: class)?|x|.*\b(?:from|to)\b.*", re.I)
_ASK_LABELS = 'Give the option labels: "both", "rows", "columns" or "none".'


@dataclass(frozen=True)
class Options:
    """What `bridge.read` can be told about cells."""

    object: str | None = None
    decimal: str | None = None
    labels: str | None = None
    orientation: str | None = None
    blank: str | None = None

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (".", ","))
        check_choice("labels", self.labels, ("both", "rows", "columns", "none"))
        check_choice("orientation", self.orientation, ("columns", "rows"))
        check_choice("blank", self.blank, ("zero", "missing"))

    def refuse(self, what: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise BridgeError(f"The option {name} does not apply to {what}. Leave it out.")


def matrices(grid: Grid, options: Options) -> list[Named]:
    """Every matrix in the grid. Raises NoModels if it holds something else."""
    found = [_with_labels(grid, block, options.labels) for block in blocks.find(grid)]
    wide = [b for b in found if len(b.rows) > 1 and len(b.columns) > 1]
    if not wide and len(found) == 1 and len(found[0].rows) == 1 and len(grid.rows) <= 2:
        wide = found  # a model with one stage
    others = [b for b in found if not any(b is other for other in wide)]
    size = [sum(len(b.rows) * len(b.columns) for b in group) for group in (wide, others)]
    if not wide or size[1] > size[0]:
        raise NoModels(
            "There is no square matrix of numbers, no column of matrices such as [0 4; 0.5 0], and "
            "no long table with the columns from_stage, to_stage and A."
        )
    squares = [square for block in wide for square in _squares(grid, block, options)]
    result = [_matrix(grid, square, options) for square in squares]
    naming = [block.rows for block in wide] if len(squares) > len(wide) else []
    if others := [b for b in others if b.rows and b.columns and b.rows not in naming]:
        place = grid.place(others[0].rows[0], others[0].columns[0])
        warn(f"The numbers from {place} on are in no matrix, and were passed over.")
    return result


def _top(grid: Grid, block: Block) -> list[Cell]:
    return [at(grid, block.header, j) for j in block.columns]


def _side(grid: Grid, block: Block) -> list[Cell]:
    return [at(grid, i, block.texts[0] if block.texts else None) for i in block.rows]


def _rising(values: list[Cell]) -> bool:
    """Whether these could be numbered stages, ages or sizes."""
    if not values or not all(map(cells.is_number, values)):
        return False
    numbers = [cells.to_number(v, cells.marks(v)[0] if isinstance(v, str) else ".") for v in values]
    return all(a < b for a, b in pairwise(numbers))


def _counting(values: list[Cell]) -> bool:
    names = [label(value) for value in values]
    return any(names == [str(i + first) for i in range(len(names))] for first in (0, 1))


def _with_labels(grid: Grid, block: Block, labels: str | None) -> Block:
    """The block without its totals, and with labels that are numbers set apart."""
    names = set(map(key, _top(grid, block))) - {""}
    matching = [j for j in block.texts if names & {key(at(grid, i, j)) for i in block.rows[:99]}]
    left = [j for j in block.texts if j < block.columns[0]]
    block = replace(block, texts=list(dict.fromkeys(matching + left)))
    block = _without_totals(grid, block)
    if not (block.rows and block.columns):
        return block
    first_row = [at(grid, block.rows[0], j) for j in block.columns]
    first_column = [at(grid, i, block.columns[0]) for i in block.rows]
    if labels is not None:
        top = labels in ("both", "columns") and block.header is None
        side = labels in ("both", "rows") and not block.texts
    elif block.header is None and not block.texts:
        top = side = _numbers_are_labels(grid, block, first_row, first_column)
    elif block.header is None:
        corner = _side(grid, block)[0]
        named = list(map(key, first_row)) == list(map(key, _side(grid, block)[1:]))
        extra = len(block.rows) == len(block.columns) + 1
        top = named or (extra and _rising(first_row) and _is_corner(corner))
        side = False
    else:
        top, side = False, not block.texts and _is_corner(_top(grid, block)[0])
        side = side and _rising(first_column) and _top(grid, block)[0] != "X1"
        side = side and (len(block.columns) > len(block.rows) or _counting(first_column))
    if top:
        block = replace(block, header=block.rows[0], rows=block.rows[1:])
    if side:
        block = replace(block, texts=block.columns[:1], columns=block.columns[1:])
    return block


def _is_corner(cell: Cell) -> bool:
    return _CORNER.fullmatch(label(cell) or "") is not None


def _numbers_are_labels(grid: Grid, block: Block, row: list[Cell], column: list[Cell]) -> bool:
    if len(row) != len(column) or len(row) < 2:
        return False
    same = list(map(key, row[1:])) == list(map(key, column[1:]))
    if not (_rising(row[1:]) and _rising(column[1:])):
        return same and not is_value(row[0]) and not all(map(is_value, row[1:]))  # 1, 2, 3+
    if not is_value(row[0]) and (same or (_counting(row[1:]) and _counting(column[1:]))):
        return True
    if same and len(row) > 2 and all(str(label(cell)).isdecimal() for cell in row[1:]):
        raise BridgeError(
            f"The numbers in {grid.place(block.rows[0])} and in the first column may be labels of "
            f"the stages or part of the matrix. {_ASK_LABELS}"
        )
    return False


def _without_totals(grid: Grid, block: Block) -> Block:
    def is_total(cell: Cell) -> bool:
        return type(cell) is str and TOTAL.fullmatch(cell) is not None

    rows = [i for i in block.rows if not any(map(is_total, grid.rows[i][: block.columns[0] + 1]))]
    columns = [j for j in block.columns if not is_total(at(grid, block.header, j))]
    return replace(block, rows=rows, columns=columns)


def _squares(grid: Grid, block: Block, options: Options) -> list[Block]:
    """The block as one matrix or several, with columns in the order of the rows."""
    top, side = (list(map(key, names)) for names in (_top(grid, block), _side(grid, block)))
    stages = list(dict.fromkeys(side))
    column_of = dict(zip(top, block.columns, strict=True))
    n, counts = len(stages), Counter(top)
    if "" not in stages and all(counts[stage] == 1 for stage in stages):
        extra = [j for j, name in zip(block.columns, top, strict=True) if name not in stages]
        ordered = replace(block, columns=[column_of[stage] for stage in stages])
        if len(side) > n > 1 and side == stages * (len(side) // n):
            return _stacked(grid, ordered)
        if len(side) == n:
            # A row that is missing looks the same as a column too many.
            if extra and not all(_is_aside(at(grid, block.header, j)) for j in extra):
                raise BridgeError(
                    f"The columns {listed(at(grid, block.header, j) for j in extra)} have no row. "
                    "A matrix must be square: add the rows, or remove the columns."
                )
            if extra:
                warn(f"{listed(at(grid, block.header, j) for j in extra)} was passed over.")
            return [ordered]
    if parts := _side_by_side(block, top):
        return parts
    n = len(block.columns)
    gaps = [k for k, i in enumerate(block.rows) if k and grid.gap_before(i)]
    if gaps and gaps == list(range(n, len(block.rows), n)) and len(block.rows) % n == 0:
        return _stacked(grid, block)
    shared = (set(top) & set(side)) - {""}
    if len(block.rows) != n:
        raise _not_square(grid, block, surely=bool(shared) or block.header is None)
    if any((a in shared or b in shared) and a != b for a, b in zip(top, side, strict=True)):
        raise BridgeError(
            f"The rows are {listed(_side(grid, block))}, but the columns are "
            f"{listed(_top(grid, block))}. Give the stages the same names on both sides."
        )
    both = _names(_top(grid, block)) and _names(_side(grid, block))
    if both and top != side and options.labels is None:
        warn(
            f"The rows ({listed(_side(grid, block))}) and columns ({listed(_top(grid, block))}) "
            "have different names. They were taken as the same stages, in order."
        )
    return [block]


def _side_by_side(block: Block, top: list[str]) -> list[Block]:
    """The parts of one model under the names A1, A2, U1, U2 and so on, as COMPADRE has them."""
    n = len(block.rows)
    letters = [name[:1] for name in top[::n]]
    if len(letters) < 2 or not set(letters) <= set("aufc") or len(top) != n * len(letters):
        return []
    if top != [f"{letter}{k + 1}" for letter in letters for k in range(n)]:
        return []
    return [
        replace(block, columns=block.columns[k * n : (k + 1) * n], title=f"mat{letter.upper()}")
        for k, letter in enumerate(letters)
    ]


def _is_aside(name: Cell) -> bool:
    words = r"n_?0?|init.*|abundance|count|weight|notes?|comments?|remarks?|id|year|survival"
    return re.fullmatch(words, str(name), re.IGNORECASE) is not None


def _stacked(grid: Grid, block: Block) -> list[Block]:
    """Matrices one below the other, named by their other columns."""
    n, squares = len(block.columns), []
    for start in range(0, len(block.rows), n):
        rows = block.rows[start : start + n]
        own = {*block.columns, *block.texts[:1]}
        names = [label(cell) for j, cell in enumerate(grid.rows[rows[0]]) if j not in own]
        squares.append(replace(block, rows=rows, title=" ".join(filter(None, names))))
    return squares


def _not_square(grid: Grid, block: Block, *, surely: bool) -> BridgeError:
    counts = [sum(at(grid, i, j) is not None for j in block.columns) for i in block.rows]
    usual = Counter(counts).most_common(1)[0][0]
    odd = next((k for k, count in enumerate(counts) if count != usual), None)
    if surely and odd is not None:
        cause = f"{counts[odd]} values, but other rows have {usual}"
        return BridgeError(
            f"{grid.place(block.rows[odd]).capitalize()}: {cause}. A matrix must be square. "
            "If it has decimal commas, part the cells with semicolons."
        )
    return (BridgeError if surely else NoModels)(
        f"From {grid.place(block.rows[0])} there are {len(block.rows)} rows of "
        f"{len(block.columns)} numbers, but a matrix must be square. Remove totals and notes. "
        f"Are some of the numbers labels? {_ASK_LABELS}"
    )


def _names(labels: list[Cell]) -> list[str | None] | None:
    """The labels, if they say more than their positions."""
    names = [label(cell) for cell in labels]
    if any(type(cell) is cells.Exact for cell in labels):
        return names
    numbers = [m[1] if (m := PLACEHOLDER.fullmatch(name or "")) else name for name in names]
    return None if not any(names) or numbers == [str(i + 1) for i in range(len(names))] else names


def _matrix(grid: Grid, block: Block, options: Options) -> Named:
    n = len(block.rows)
    limits.check("stages", n)
    places = [(i, j) for i in block.rows for j in block.columns]
    content = [at(grid, i, j) for i, j in places]
    for (i, j), cell in zip(places, content, strict=True):
        if cell is None and grid.unit == "line" and j >= len(grid.rows[i]) and not options.blank:
            raise _not_square(grid, block, surely=True)
        if cell is not None and not is_value(cell):
            raise BridgeError(
                f"{grid.place(i, j).capitalize()}: {str(cell)[:40]!r} is not a number. "
                "Mend it, or write NA if it is unknown."
            )
    if None in content and options.blank is None:
        warn(
            f"{content.count(None)} empty cell(s), first at "
            f"{grid.place(*places[content.index(None)])}, were read as missing. "
            'If they mean 0, give the option blank: "zero".'
        )
    zeros = DASHES | {None} if options.blank == "zero" else DASHES
    content = [0 if cell in zeros else cell for cell in content]
    mark = options.decimal or cells.decimal_mark(content)
    values = np.array([cells.to_number(cell, mark) for cell in content]).reshape(n, n)
    top, side = _top(grid, block), _side(grid, block)
    corner = label(at(grid, block.header, block.texts[0])) if block.texts else None
    if (options.orientation or _orientation(values, corner, top, side)) == "rows":
        values = values.T
    if _all_start(top, "from|to") and _all_start(side, "from|to"):
        side = [re.sub(r"(?i)^(from|to)[\W_]+", "", name) for name in side]
    title = block.title or ("" if _is_corner(corner) else corner)
    return Named(
        title or "",
        values,
        _names(side) or _names(top),
        axes=("to" * bool(options.orientation), ""),
    )


def _all_start(names: list[Cell], word: str) -> bool:
    return all(re.match(rf"(?i)({word})[\W_]", str(name)) for name in names)


def _orientation(values: Array, corner: str | None, top: list[Cell], side: list[Cell]) -> str:
    """Where individuals come from. Only words can overrule the convention."""
    if _all_start(top, "from") or _all_start(side, "to"):
        return "columns"
    if _all_start(side, "from") or _all_start(top, "to"):
        return "rows"
    remedy = 'Give the option orientation: "columns" if they do, as usual, or else "rows".'
    if corner and re.match(r"(?i)from\b", corner):
        raise BridgeError(
            f"The corner says {corner!r}, so individuals may not come from the columns. {remedy}"
        )
    return "columns"
