"""The targets for scripts and for files of named arrays."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
from scipy.io import savemat
from scipy.sparse import csc_matrix, save_npz

from tests.formats.matlab.hdf5 import save73
from tests.formats.plain import STAGES, A, F, U
from tests.formats.scripts.test_scripts import MATLAB_SPELLINGS, R_NAMED, R_SPELLINGS
from tests.fuzz.mutations import in_binary, in_text

_WORD = re.compile(r"[\w.]+|<-|\s+|.", re.S)
_OCTAVE = Path(__file__).parents[1] / "formats" / "matlab" / "files" / "octave_workspace.txt"
_R_OBJECTS = [
    "x <- list(); x$a <- list(matU = diag(c(.5, .2)), matF = rbind(0:1, 0), y = 1); x[[2]] <- x$a",
    "structure(list(from = structure(1:2, levels = c('a', 'b'), class = 'factor'),"
    " to = c('b', 'a'), value = c(NA, 4)), class = 'data.frame', row.names = c(NA, -2L))",
    "new('CompadreMat', matA = matrix2(1:4 / 4), matU = Matlab2R('[0 0; 1 0]'), x = NULL)",
    "a <- array(seq(0, 1.1, .1), c(2, 2, 3), list(NULL, NULL, paste('y', 1:3))); sum(nrow(a))",
]
_MATLAB_OBJECTS = [
    "A = cat(3, eye(2), diag(.5, -1) + ones(2, 2)); stages = {'a', \"b\"}; C{1} = {A};"
]


def _scripts(seeds):
    """Words are swapped for others, so that much of the result is still valid code."""
    words = [*_WORD.findall(" ".join(seeds)), "NULL", "NA", "Inf", "1e9", "-1", "0", "''", "[]"]
    names = [word for word in words if word[0].isalnum()]

    def make(rng):
        own = _WORD.findall("\n".join(rng.choices(seeds, k=rng.choice([1, 1, 2]))))
        if rng.random() < 0.2:
            return in_text("".join(own).encode(), rng)
        for k in rng.choices(range(len(own)), k=rng.randint(1, 4)):
            own[k] = rng.choice(names if own[k][0].isalnum() else words + [own[k]] * len(words))
        return "".join(own).encode()

    return make


def r_script(folder):
    return _scripts(R_SPELLINGS + R_NAMED + _R_OBJECTS * 5)


def matlab_script(folder):
    return _scripts(MATLAB_SPELLINGS + _MATLAB_OBJECTS * 3)


def octave_text(folder):
    records = _OCTAVE.read_bytes().split(b"# name: C")
    seeds = [records[0], b"# name: C" + records[1]]
    return lambda rng: in_text(rng.choice(seeds), rng)


def mat_4(folder):
    savemat(buffer := io.BytesIO(), {"U": csc_matrix(U), "F": F, "stages": STAGES}, format="4")
    return lambda rng: in_binary(buffer.getvalue(), rng)


def mat_73(folder):
    """Edits through the HDF5 library, whose own parser is not ours to try."""
    variables = {"s": {"U": csc_matrix(U), "F": [F], "stages": STAGES}}
    kinds = ["double", "cell", "char", "struct", "logical", "table", 3]
    values = [1.5, [-1, 2**40], np.ones((2, 2, 2)), "x", np.empty(0), [np.nan] * 4, [1j]]

    def make(rng):
        def edit(file):
            names = []
            file.visit(names.append)
            name, way = rng.choice(names), rng.randrange(3)
            if way == 0:
                key = rng.choice(["class"] * 3 + ["sparse", "empty", "fields"])
                file[name].attrs[f"MATLAB_{key}"] = rng.choice(kinds + values)
                return
            attributes = dict(file.pop(name).attrs)
            if way == 1:
                file.create_dataset(name, data=rng.choice(values)).attrs.update(attributes)

        return save73(folder / "m.mat", variables, edit).read_bytes()

    return make


def numpy_arrays(folder):
    np.savez(folder / "a.npz", U=np.array([U, U]), F=np.array([F, F], "f4"), stages=STAGES)
    save_npz(folder / "b.npz", csc_matrix(A))
    seeds = []
    for name in ("a.npz", "b.npz"):
        with zipfile.ZipFile(folder / name) as archive:
            seeds.append({own: archive.read(own) for own in archive.namelist()})

    def make(rng):
        name = rng.choice(list(members := rng.choice(seeds)))
        changed = rng.choice([in_binary, in_text])(members[name], rng)
        if rng.random() < 0.3:
            return changed
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for own, data in (members | {name: changed}).items():
                archive.writestr(own, data)
        return buffer.getvalue()

    return make
