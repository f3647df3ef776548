"""Write docs/coming-from-r.md: python -m r_compat.coming_from_r

It joins the packages' exports (recorded/exports.json, made by exports.R), our calls
(bridge/crosscheck/equivalents) and the table of R counterparts.
"""

import json
from pathlib import Path

from bridge.crosscheck.equivalents import load as equivalents
from bridge.crosscheck.table import table

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs" / "coming-from-r.md"


def exports() -> dict[str, dict]:
    return json.loads((FOLDER / "recorded" / "exports.json").read_text(encoding="utf-8"))


def page() -> str:
    calls, checked = equivalents(), {name for row in table() for name in row.functions}
    lines = [
        "# Coming from R",
        "",
        "What is my R function called here? Look it up below. For example, `popbio::lambda(A)` is:",
        "",
        "```python",
        "import bridge",
        "",
        "bridge.growth_rate([[0, 4], [0.5, 0.5]])",
        "```",
        "",
        "`m` stands for a model, and `db` or `stack` for many. Give a stage by its name, or by its",
        "position from 0. To stay in R, use [the R package](r-package.md).",
        "",
        "✓ marks the functions that `mpm-bridge crosscheck` runs on your own models.",
        "`python -m r_compat.coming_from_r` writes this page.",
    ]
    for package, recorded in exports().items():
        lines += [
            "",
            f"## {package} {recorded['version']}",
            "",
            "| In R | Here | |",
            "|---|---|---|",
        ]
        listed = {name.partition("::")[2] for name in calls if name.startswith(f"{package}::")}
        for function in sorted({*recorded["exports"], *listed}, key=lambda x: (x.lower(), x)):
            name = f"{package}::{function}"
            call = calls[name].replace("|", "\\|")
            lines.append(f"| `{function}` | {call} | {'✓' if name in checked else ''} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
