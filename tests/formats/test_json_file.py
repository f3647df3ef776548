import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import bridge
from bridge import BridgeError
from bridge.formats import json_file
from tests.formats.plain import STACK, STAGES, A, F, U, assert_matrix, assert_same_models, names

SCHEMAS = Path(__file__).parents[2] / "schemas"
SCHEMA = jsonschema.Draft202012Validator(json.loads((SCHEMAS / "models.schema.json").read_bytes()))
SAMPLES = SCHEMAS / "samples" / "models-v1"


def test_what_we_write_meets_the_schema():
    document = json.loads(json.dumps(json_file.to_document(STACK), allow_nan=False))
    SCHEMA.validate(document)
    assert document["models"][0]["A"] == A.tolist()
    assert_same_models(json_file.from_document(document), STACK)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*/*.json")), ids=lambda path: path.stem)
def test_reader_and_schema_agree_on_the_samples(path):
    valid = path.parent.name == "valid"
    assert SCHEMA.is_valid(json.loads(path.read_bytes())) == valid
    if valid:
        assert_matrix(bridge.read(path)[0], [[0, 4], [0.5, 0.9]])
    else:
        with pytest.raises(BridgeError):
            bridge.read(path)


@pytest.mark.parametrize(
    "document",
    [A.tolist(), [A.tolist()], {"matA": A.tolist()}, [{"U": U.tolist(), "F": F.tolist()}]],
)
def test_short_forms(tmp_path, document):
    (tmp_path / "m").write_text(json.dumps(document, indent=1))
    assert_matrix(bridge.read(tmp_path / "m")[0], A)


def test_matpopmod(tmp_path):
    """As matpopmod 0.1.1 saves a model with a split and one without."""
    zero = np.zeros((3, 3)).tolist()
    document = {
        "metadata": [{"Classes": STAGES, "MatrixSplit": "Divided"}, {"MatrixSplit": False}],
        "matrixClass": [[{"MatrixClassAuthor": None}] * 3] * 2,
        "mat": [
            {"matA": A.tolist(), "matU": U.tolist(), "matF": F.tolist(), "matC": zero},
            {"matA": A.tolist(), "matU": zero, "matF": zero, "matC": zero},
        ],
        "version": {},
    }
    stack = json_file.from_document(document)
    assert_matrix(stack[0], U, "U")
    assert names(stack) == STAGES + [None] * 3
    assert np.isnan(stack[1]["U"]).all()
    assert not stack[1]["split_known"]


def test_matpopmod_itself(tmp_path):
    mpm = pytest.importorskip("matpopmod")
    models = mpm.MPMCollection([mpm.MPM(S=U, F=F, metadata={"Classes": STAGES}), mpm.MPM(A=A)])
    mpm.compadre.save(models, str(tmp_path / "m.json"))
    expected = bridge.Stack([bridge.model(U=U, F=F, stages=STAGES), A])
    assert_same_models(bridge.read(tmp_path / "m.json"), expected)
