"""Five historical models of 5,929 stages from fitted rates, beside lefko3's, which takes minutes.

Seconds are processor time for the building alone. Memory is the peak of the whole process.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import bridge
from benchmarks.measure import process


def build(folder: Path, theta: float | None = None) -> bridge.Stack:
    rates = bridge.read_rates(folder / "fits.rds")
    if theta:
        growth = rates["growth"]
        rates["growth"] = bridge.Rate(growth.coefficients, family=growth.family, dispersion=theta)
    stages, known = (bridge.read_table(folder / f"{name}.rds") for name in ("stages", "known"))
    options = {"history": "ehrlen", "by": "year", "outside": "lose"}
    return bridge.RateModel(rates, stages, known=known, **options).stack()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        theirs = process(["Rscript", Path(__file__).with_suffix(".R"), folder])
        theta, slow = map(float, theirs.said.split()[-2:])
        ours = process([sys.executable, "-m", "benchmarks.historical", folder])
        fast = float(ours.said.split()[-1])
        print(f"lefko3 {slow:.1f} s, {theirs.megabytes:,.0f} MB")
        print(f"here   {fast:.1f} s, {ours.megabytes:,.0f} MB: {slow / fast:.0f} times as fast")
        print("λ by lefko3       ", bridge.growth_rate(bridge.read(folder / "models.rds")).values)
        print("λ here, with its θ", bridge.growth_rate(build(folder, theta)).values)
        print("λ here            ", bridge.growth_rate(build(folder)).values)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bridge.BridgeWarning)
    if sys.argv[1:]:
        loaded = bridge.RateModel, bridge.read_rates, bridge.read_table
        start = time.process_time()
        build(Path(sys.argv[1]))
        print(time.process_time() - start)
    else:
        main()
