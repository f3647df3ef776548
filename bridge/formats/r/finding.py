"""Finding the models that an R object holds, outside a database."""

from collections.abc import Sequence

from bridge.formats.building import listed, part_named
from bridge.formats.r import arrays, doubts, release
from bridge.formats.r.entries import Entry, Field, Found, size_of
from bridge.formats.r.matrices import NUMERIC, Labels
from bridge.formats.r.ordinary import saved_result
from bridge.formats.r.paths import described
from bridge.rdata.building import text
from bridge.rdata.objects import NA_INTEGER, VECTORS, RObject
from bridge.rdata.values import is_frame, row_count, to_column

Element = tuple[str, RObject | None]

# A list of any other class is some function's result, such as a fitted model.
_PLAIN_LISTS = {"list", "AsIs", "by", "listof", "vctrs_list_of", "vctrs_vctr", "lefkoMatList"}
_STAGE_NAMES = ("stages", "stage_names", "stage.names", "stagenames", "classes")
# The tables that can describe the rows of a lefkoMat, and how a row is named from their columns.
_LEFKO_STAGES = {
    "hstages": ("{} after {}", ("stage_2", "stage_1")),
    "agestages": ("{} at age {}", ("stage", "age")),
    "ahstages": ("{}", ("stage",)),
}
_MODEL_WORDS = ("mat", "mpm", "mx", "model", "proj", "lesl", "lefk", "trans")


def is_plain_list(obj: RObject | None) -> bool:
    return obj is not None and obj.type == "list" and set(obj.strings("class")) <= _PLAIN_LISTS


def find(obj: RObject | None, name: str = "", *, asked: bool = False) -> Found | None:
    """The models, if the object is one set of them. `asked` says that the user has named it."""
    if obj is None or release.is_release(obj) or saved_result(obj) is not None:
        return None
    found = _find(obj, asked)
    if found and all(entry.matrices.keys() == {"A"} for entry in found.entries):
        found.refusal = found.refusal or doubts.refusal_of_name(name)
        part = part_named(name) if len(name) > 1 or name in ("U", "F") else None
        if part == "U":
            for entry in found.entries:
                entry.matrices, entry.doubt = {"U": entry.matrices["A"]}, None
            found.remarks.append(f"{name!r} was read as U, so fecundity is unknown.")
        elif part in ("F", "C"):
            found.refusal = f"the name {name!r} suggests reproduction alone"
    return found


def _find(obj: RObject, asked: bool) -> Found | None:
    if obj.inherits("Projection") or obj.inherits("rmas"):  # of popdemo and Rramas
        parts = release.fields_of(obj) if obj.type == "list" else obj.attributes
        found = find(parts.get("mat"))
        if found:
            found.remarks = []  # popdemo's matrices are always x[, , k]
        return found
    if obj.type == "S4" and "matA" in obj.attributes:
        return in_parts([(k, v) for k, v in obj.attributes.items() if k != "class"])
    if is_frame(obj):
        return in_table(obj) or arrays.in_cell_columns(obj) or arrays.in_matrix(obj)
    if obj.type != "list":
        return arrays.in_matrix(obj) or arrays.in_array(obj)
    elements = list(zip(obj.names, obj.value, strict=True))
    if obj.inherits("lefkoMat"):
        return _in_lefko(dict(elements))
    if found := in_parts(elements):
        return found
    return _in_list(elements, asked) if is_plain_list(obj) else None


def part_of(name: str) -> str | None:
    """Single small letters are too often just names."""
    return None if len(name) == 1 and name.islower() else part_named(name)


def part_names(names: Sequence[str]) -> dict[str, int] | None:
    """Where A, U, F and C are among these names; None if the names say no such thing."""
    if "B" in names or "b" in names:  # sites A, B, C
        return None
    known = [(part_of(name), i) for i, name in enumerate(names)]
    parts = {part: i for part, i in known if part}
    if len(parts) < sum(part is not None for part, _ in known):
        return None
    if parts.keys() == {"A", "C"} or not ({"A", "U"} & parts.keys()):
        return None
    return parts


def in_parts(elements: list[Element]) -> Found | None:
    """Elements named as matA or U are: one matrix each, or a list or an array of them each."""
    named = [i for i, (name, obj) in enumerate(elements) if obj and part_of(name)]
    held = {i: found for i in named if (found := _bare(elements[i][1]))}
    parts = part_names(
        [name if i in held or i not in named else "" for i, (name, _) in enumerate(elements)]
    )
    if not parts:
        return None
    others = [element for i, element in enumerate(elements) if i not in named]
    is_letter = len(parts) == 1 and len(elements[next(iter(parts.values()))][0]) == 1
    if is_letter and any(
        find(obj, name) for name, obj in others if not doubts.refusal_of_name(name)
    ):
        return None  # a bare letter among other matrices may be just a name
    first = held[next(iter(parts.values()))].entries
    if any([e.names for e in held[i].entries] != [e.names for e in first] for i in parts.values()):
        return None
    entries = [
        Entry({part: held[i].entries[row].matrices["A"] for part, i in parts.items()}, entry.names)
        for row, entry in enumerate(first)
    ]
    for i in (i for i in named if i not in held):
        name, obj = elements[i]
        if len(entries) == 1 and len(name) > 1 and obj:  # malformed, or a lone NA: flatten tells
            entries[0].matrices.setdefault(part_named(name) or "", obj)
        else:
            others.append((name, obj))
    found = Found(entries, remarks=[r for i in parts.values() for r in held[i].remarks])
    if parts.keys() == {"U"}:
        found.remarks.append(
            "Only U is named, so fecundity is unknown. Call it matF if it is there."
        )
    return _with_neighbours(found, others)


def _bare(obj: RObject | None) -> Found | None:
    """Matrices that say nothing of their parts, whatever they look like."""
    if obj is None:
        return None
    if matrix := arrays.as_matrix(obj):
        return Found([Entry({"A": matrix})])
    found = _find(obj, False)
    return found if found and all(e.matrices.keys() == {"A"} for e in found.entries) else None


def _in_list(elements: list[Element], asked: bool) -> Found | None:
    names = [name for name, _ in elements]
    lettered = "B" in names
    results = [find(obj, "" if lettered else name) for name, obj in elements]
    held = [i for i, found in enumerate(results) if found]
    if not held or any(obj and release.is_release(obj) for _, obj in elements):
        return None
    if len(held) > 1 and not lettered and any(part_of(n) and _bare(obj) for n, obj in elements):
        return None  # parts of a model, but not in a way that can be told
    rest = [i for i in range(len(elements)) if i not in held]
    empty = [i for i in rest if _is_empty(elements[i][1])]
    misshapen = [i for i in rest if i not in empty and _is_matrix(elements[i][1])]
    if len(misshapen) >= len(held):
        misshapen = []
    others = [elements[i] for i in rest if i not in empty and i not in misshapen]
    if others and len(held) > 1 and not asked:
        return None
    if others and any(obj and obj.type == "list" and _holds_models(obj) for _, obj in others):
        return None
    whole = Found([])
    for i in sorted(held + misshapen):
        found = results[i] or Found([Entry({"A": elements[i][1] or RObject("list", [])})])
        for entry in found.entries:
            if not (others and len(held) == 1):
                entry.names = (names[i] or i + 1, *entry.names)
            elif not entry.names and entry.matrices.keys() == {"A"} and not _names_model(names[i]):
                entry.doubt = entry.doubt or f"is the element {names[i] or i + 1!r} of a mixed list"
        whole.entries += found.entries
        whole.remarks += found.remarks
        whole.refusal = whole.refusal or found.refusal
    if empty and not others:
        skipped = listed(names[i] or i + 1 for i in empty)
        whole.remarks.append(f"These elements are NULL or NA and were passed over: {skipped}.")
    return _with_neighbours(whole, others)


def _holds_models(obj: RObject | None) -> bool:
    """Whether there are models anywhere inside, which must not end up as metadata."""
    if obj is None or release.is_release(obj) or find(obj):
        return obj is not None
    return obj.type == "list" and any(map(_holds_models, obj.value))


def _names_model(name: str) -> bool:
    return name in ("A", "M", "L") or any(word in name.lower() for word in _MODEL_WORDS)


def _is_empty(obj: RObject | None) -> bool:
    return obj is None or (obj.type == "logical" and obj.value.tolist() == [NA_INTEGER])


def _is_matrix(obj: RObject | None) -> bool:
    return obj is not None and obj.type in (*NUMERIC, "character") and len(obj.dim or ()) == 2


def _with_neighbours(found: Found, others: list[Element]) -> Found:
    """Give the models what stands beside them: a row each if it has that many, else all of it."""
    entries, passed = found.entries, []
    count, n = len(entries), size_of(next(iter(entries[0].matrices.values())))
    for position, (name, obj) in enumerate(others, 1):
        if obj is None or obj.type not in VECTORS:
            continue
        rows = row_count(obj) if is_frame(obj) else len(obj.value)
        if name == "matrixClass" and is_frame(obj):
            for entry in entries:
                entry.stages = obj
        elif name.lower() in _STAGE_NAMES and obj.type == "character" and rows == n:
            for entry in entries:
                entry.stage_names = obj.value
        elif is_frame(obj) and rows == count and (count != n or name in ("labels", "metadata")):
            _with_rows(entries, list(zip(obj.names, obj.value, strict=True)))
        elif is_frame(obj) and count > 1:
            passed.append(f"{name} ({described(obj)})")
        elif 1 < count == rows and not obj.dim and (count != n or obj.type == "list"):
            _with_rows(entries, [(name or str(position), obj)])
        else:
            for entry in entries:
                entry.fields.append((name or str(position), Field(obj)))
    if passed:
        found.remarks.append(f"Beside the models, and passed over: {', '.join(passed)}.")
    return found


def _with_rows(entries: list[Entry], columns: list[Element]) -> None:
    for name, column in columns:
        if len(to_column(column)) == len(entries):
            for row, entry in enumerate(entries):
                entry.fields.append((name, Field(column, row)))


def model_columns(frame: RObject) -> dict[int, list[Found | None]]:
    """The list columns that hold models, with those of each row."""
    columns = {}
    for i, column in enumerate(frame.value):
        if is_plain_list(column) and len(column.value) == row_count(frame):
            cells = [find(cell) for cell in column.value]
            odd = [not (f or _is_empty(c)) for f, c in zip(cells, column.value, strict=True)]
            if sum(map(bool, cells)) > sum(odd):
                columns[i] = cells
    return columns


def in_table(frame: RObject, chosen: int | None = None) -> Found | None:
    """The models in a list column: the one `chosen`, the only one, or matU, matF and so on."""
    names, columns = frame.names, model_columns(frame)
    parts = part_names([name if i in columns else "" for i, name in enumerate(names)]) or {}
    likely = [i for i in columns if not doubts.refusal_of_name(names[i])]
    if chosen is not None:
        parts, likely = {}, [chosen] if chosen in columns else []
    elif any(i not in parts.values() and (len(parts) < 2 or names[i] == "mat") for i in likely):
        parts = {}  # another column may as well be the one that is meant
    if not parts and len(likely) != 1:
        return None
    used = list(parts.values()) or likely
    beside = [(name, frame.value[i]) for i, name in enumerate(names) if i not in used]
    if frame.strings("row.names"):
        beside.append(("row.names", frame.attributes["row.names"]))
    whole, empty = Found([]), []
    for row in range(row_count(frame)):
        cells = [(names[i], frame.value[i].value[row]) for i in used]
        found = in_parts(cells) if parts else find(cells[0][1], cells[0][0])
        if not found and all(_is_empty(obj) for _, obj in cells):
            empty.append(row + 1)
            continue
        # What cannot be read keeps its row, and is reported as malformed.
        raw = {part: obj for part, (_, obj) in zip(parts or "A", cells, strict=True) if obj}
        found = found or Found([Entry(raw)])
        for entry in found.entries:
            entry.names = entry.names if len(found.entries) > 1 else ()
            entry.fields[:0] = [
                (name, Field(column, row)) for name, column in _staged(entry, beside, row)
            ]
        whole.entries += found.entries
        whole.remarks += found.remarks
        whole.refusal = whole.refusal or found.refusal
    if empty:
        whole.remarks.append(f"These rows hold no matrix and were passed over: {listed(empty)}.")
    return whole


def _staged(entry: Entry, columns: list[Element], row: int) -> list[Element]:
    """Take the stage table out of list columns such as cdb_unnest makes; return the others."""
    parts, others = {}, []
    for name, column in columns:
        is_cells = column is not None and is_plain_list(column) and row < len(column.value)
        if column and is_cells and name == "matrixClass":
            entry.stages = column.value[row]
        elif column and is_cells and name.startswith("MatrixClass"):
            parts[name] = column.value[row]
        else:
            others.append((name, column))
    if parts:
        entry.stages = RObject("list", list(parts.values()), {"names": text(parts)})
    return others


def _in_lefko(parts: dict[str, RObject | None]) -> Found | None:
    """lefko3's lefkoMat. The rows of a historical or age-by-stage matrix are pairs."""
    found = in_parts([(name, parts.get(name)) for name in ("A", "U", "F", "labels")])
    if not found:
        return None
    n = size_of(next(iter(found.entries[0].matrices.values())))
    for key, (pattern, columns) in _LEFKO_STAGES.items():
        table = parts.get(key)
        if table and is_frame(table) and row_count(table) == n:
            own = dict(zip(table.names, table.value, strict=True))
            labels = [to_column(own[name]).tolist() for name in columns if name in own]
            names: Labels = None
            if len(labels) == len(columns):
                rows = zip(*labels, strict=False)
                names = [pattern.format(*(str(v).removesuffix(".0") for v in row)) for row in rows]
            for entry in found.entries:
                entry.stages, entry.stage_names = table, names
            break
    return found
