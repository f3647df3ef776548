"""Cross-check whole releases and write the counts to docs/agreement.md.

python -m r_compat.agreement COMPADRE_v.6.23.5.0.RData COMADRE_v.4.23.3.1.RData
"""

import sys
from pathlib import Path

import bridge
from bridge.crosscheck.report import Report
from bridge.crosscheck.report.legend import legend
from bridge.crosscheck.table import table

PAGE = Path(__file__).parents[1] / "docs" / "agreement.md"


def page(reports: dict[str, Report]) -> str:
    versions = ", ".join(" ".join(item) for item in next(iter(reports.values())).versions.items())
    lines = [
        "# Agreement with R",
        "",
        f"Written by `python -m r_compat.agreement`, with {versions}. Each cell counts the models",
        "that are agreed / explained / unexplained, as [defined here](cross-check.md).",
        "",
        f"| Statistic | In R | {' | '.join(reports)} |",
        "|---|---|" + "---|" * len(reports),
    ]
    counts = [report.counts.set_index("statistic") for report in reports.values()]
    for row in table():
        found = [each.loc[row.name] for each in counts]
        cells = [f"{c.agreed:,} / {c.explained:,} / {c.unexplained:,}" for c in found]
        lines.append(f"| `{row.name}` | {', '.join(row.functions)} | {' | '.join(cells)} |")
    totals = [each[["agreed", "explained", "unexplained"]].sum() for each in counts]
    cells = [" / ".join(f"{n:,}" for n in total) for total in totals]
    lines.append(f"| All | | {' | '.join(cells)} |")
    lines += ["", "## Conditions", "", "| Code | Meaning |", "|---|---|"]
    conditions = legend(table(), {c.code for row in table() for c in row.all_conditions})
    lines += [f"| `{code}` | {meaning} |" for code, meaning in conditions.items()]
    if wider := [row for row in table() if row.why_tolerance]:
        lines += [
            "",
            "## Wider tolerances",
            "",
            "| Statistic | Tolerance | Reason |",
            "|---|---|---|",
        ]
        lines += [f"| `{r.name}` | {r.tolerance:g} | {r.why_tolerance} |" for r in wider]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    found = {
        Path(name).stem: bridge.crosscheck(name, statistics="all", timeout=900, progress=True)
        for name in sys.argv[1:]
    }
    PAGE.write_text(page(found), encoding="utf-8")
