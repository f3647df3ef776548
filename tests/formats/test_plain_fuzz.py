"""Damaged files end in a result or our error. Set MPM_BRIDGE_FUZZ_RUNS for a longer run."""

import io
import os
import random
import zipfile

import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

import bridge
from bridge import BridgeError
from tests.formats.plain import RAMAS, STACK, A

WORDS = [
    *b', ; \t \r \n " [ ] { } - . e 0 9 NA Inf null true [] {} 1e999 Total || \0 \xff'.split(b" ")
]
WORDS += [b" ", b"", b"99999999999999999999", b"\xff\xff\xff\x7f", "²１".encode(), b",,", b"\n\n"]


def mutated(data, rng, *, shift):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        new = rng.choice([rng.randbytes(1), data[other : other + 8], *rng.choices(WORDS, k=4)])
        data[at : at + (rng.choice([0, 1, 1, 3, 12]) if shift else len(new))] = new
    return bytes(data)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def seed(kind, folder):
    if kind == "mat":
        variables = {"s": {"A": csc_matrix(A), "stages": ["a", "b", "c"], "site": "x"}, "n": [1, 2]}
        savemat(folder / "m.mat", variables)
        return (folder / "m.mat").read_bytes()
    fixed = {
        "mp": RAMAS,
        "zip": zipped({"U.csv": "0,0\n.5,.9", "F.csv": "0,4\n0,0"}),
        "blocks": b"Year:;2020\nU\n;1;2\n1;-;0\n2;0,5;0,9\n\nF\n;a;b\na;0;4\nb;0;0\nTotal;0;4\n",
        "sparse": b"year,from,to,value\n1,a,b,.5\n1,b,a,4\n2,a,b,.5\n2,b,a,3\n",
        "matpopmod": b'{"metadata": [{"Classes": ["a"]}], "mat": [{"matA": [[1]]}], '
        b'"matrixClass": [[{"MatrixClassAuthor": null}]], "version": {"Version": ["1"]}}',
    }
    if kind in fixed:
        return fixed[kind]
    layout, _, suffix = kind.rpartition(".")
    stack = STACK[:1] if layout in ("matrix", "bare") else STACK
    bridge.write(stack, folder / f"m.{suffix}", layout=layout or None)
    return (folder / f"m.{suffix}").read_bytes()


KINDS = ["flattened.csv", "long.csv", "matlab.tsv", "matrix.csv", "bare.csv", "blocks", "sparse"]
KINDS += ["json", "matpopmod", "mat", "mp", "zip", "matrix.xlsx", "parquet"]


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_files_give_a_result_or_our_error(tmp_path, kind):
    rng, data, outcomes = random.Random(0), seed(kind, tmp_path), set()
    for _ in range(int(os.environ.get("MPM_BRIDGE_FUZZ_RUNS", "1000")) // len(KINDS)):
        if kind.endswith("xlsx"):  # past the archive's checksums
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            name = "xl/worksheets/sheet1.xml"
            damaged = zipped(members | {name: mutated(members[name], rng, shift=True)})
        else:
            damaged = mutated(data, rng, shift=kind not in ("mat", "zip", "parquet"))
        (tmp_path / "fuzzed").write_bytes(damaged)
        for read in (bridge.read, bridge.read_table):
            try:
                outcomes.add(type(read(tmp_path / "fuzzed")))
            except BridgeError:
                outcomes.add(BridgeError)
    assert {bridge.Stack, BridgeError} <= outcomes
