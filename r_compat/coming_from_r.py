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
        "Every function that the R packages export, with our call or why there is none.",
        "Stages go by name or by position from 0.",
        "✓ marks those that `mpm-bridge crosscheck` runs on your own models.",
        "Written by `python -m r_compat.coming_from_r`.",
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
