"""The answers of the R scripts in this folder that print JSON: as recorded, or from R now."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent


def recorded_answers(name):
    return json.loads((FOLDER / "recorded" / f"{name}.json").read_text(encoding="utf-8"))


def live_answers(rscript, script, *arguments, packages):
    root = json.dumps(FOLDER.parent.as_posix())
    code = f'setwd({root}); source("r_compat/{script}.R")'
    return json.loads(rscript(code, *arguments, packages=packages))
