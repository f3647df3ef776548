"""The data frames that popbio, Rage and Rcompadre return."""

import numpy as np
import pandas as pd
import xarray as xr

from bridge.formats.r import release
from bridge.formats.r.flag_names import R_NAMES
from bridge.formats.r.saved_values import Misfit, numbers, require_equal
from bridge.rdata.objects import RObject
from bridge.rdata.values import is_frame, row_count, to_frame
from bridge.stack.facts import model_labels
from bridge.stack.variables import Array

PARAMETERS = ("estimate", "sensitivity", "elasticity")
FLAGS = frozenset(R_NAMES)

# Rage's columns without and with a radix, then those for no, one or both kinds of reproduction.
_SURVIVAL = ("x lx dx hx qx px ex", "x Nx Dx lx dx ax hx qx px Lx Tx ex")
_FECUNDITY = ("", "mx lxmx", "cx lxcx", "mx lxmx cx lxcx mxcx lxmxcx")
LIFE_TABLES = {tuple(f"{first} {last}".split()) for first in _SURVIVAL for last in _FECUNDITY}


def _columns(frame: RObject) -> dict[str, Array]:
    rows = row_count(frame)
    return {name: numbers(c, rows) for name, c in zip(frame.names, frame.value, strict=True)}


def parameters(frame: RObject) -> pd.DataFrame:
    """`popbio::vitalsens`, as `parameter_sensitivity` gives it."""
    if not is_frame(frame) or tuple(frame.names) != PARAMETERS:
        raise Misfit(f"it is not a data frame of {', '.join(PARAMETERS)}")
    table = pd.DataFrame(_columns(frame)).rename(columns={"estimate": "value"})
    if len(names := frame.strings("row.names")) != len(table):
        raise Misfit("its rows are not named by vital rates")
    return table.set_axis(pd.Index(names, name="parameter"))


def life_table(frame: RObject) -> xr.Dataset:
    """`Rage::mpm_to_table`, as `life_table(closed=True)` gives it."""
    if not is_frame(frame) or tuple(frame.names) not in LIFE_TABLES:
        raise Misfit("it is not a data frame with that function's columns")
    saved = _columns(frame)
    lx, dx = saved["lx"], saved["dx"]
    # This tells Rage's table from someone's own with the same headings.
    require_equal(saved["hx"], dx / (lx - dx / 2), "hx")
    if (saved["x"] % 1 != 0).any():
        raise Misfit("its ages are not whole steps")
    table = {name: saved[name] for name in ("lx", "dx", "qx", "px")}
    table["hx"] = -np.where(saved["px"] < 0.5, np.log(saved["px"]), np.log1p(-saved["qx"]))
    table["ex"] = saved["ex"]
    coords: dict[str, object] = {"age": saved["x"].astype(np.int64)}
    if births := next((name for name in ("mxcx", "mx", "cx") if name in saved), None):
        table |= {"mx": saved[births], "lxmx": saved[f"lx{births}"]}
        coords["birth_delay"] = 1
    table |= {name: saved[name] for name in ("Lx", "Tx") if name in saved}
    table["death_rate"] = saved["hx"]
    if "cx" in saved:
        table["mx_sexual"] = saved.get("mx", np.full(len(lx), np.nan))
        table["mx_clonal"] = saved["cx"]
    attrs = {"radix": float(saved["Nx"][0] / lx[0])} if "Nx" in saved else {}
    return xr.Dataset({name: ("age", values) for name, values in table.items()}, coords, attrs)


def flags(obj: RObject) -> pd.DataFrame:
    """The checks of `Rcompadre::cdb_flag`, from its database or a table, as `flags` gives them."""
    if not (is_frame(obj) or release.is_release(obj)):
        raise Misfit("it is neither a database nor a data frame")
    if not is_frame(obj):
        fields = release.fields_of(obj)
        obj = fields.get("metadata") or fields["data"] or obj
    wanted = [i for i, name in enumerate(obj.names) if name in FLAGS or name == "MatrixID"]
    names = RObject("character", [obj.names[i] for i in wanted])
    kept = RObject("list", [obj.value[i] for i in wanted], {**obj.attributes, "names": names})
    table = to_frame(kept).reset_index(drop=True)
    checks = {ours: table[name] for name, ours in R_NAMES.items() if name in table}
    if not checks:
        raise Misfit("it has no column such as check_NA_A")
    if table.columns.has_duplicates or any(c.dtype != "boolean" for c in checks.values()):
        raise Misfit("its checks are not one column each of TRUE, FALSE and NA")
    return pd.DataFrame({"model": model_labels(table), **checks})
