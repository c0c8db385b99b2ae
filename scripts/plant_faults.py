"""Plant deliberate faults in the money layer, one at a time in a copy of the library, and see whether tests fail.

python -m scripts.plant_faults [NAME ...]

A NAME is any part of a fault's name. The exit status is 1 if any fault is not caught.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
TESTS = [f"tests/planning/test_spending_{name}.py" for name in ("by_hand", "awkward", "optimum")]
# By file under relialib/: the fault's name, the text, and what replaces it.
FAULTS = {
    "cost/investment.py": [
        ("interest dropped", "if discount_rate else 1 / life_yr", "if False else 1 / life_yr"),
    ],
    "planning/options.py": [
        ("recovery factor dropped", "capital * capital_recovery(", "capital + 0 * capital_recovery("),
        ("running cost not in the yearly cost", "life_yr) + running", "life_yr)"),
        ("one life for all", 'table["life_yr"].fillna(settings.life_yr)', "settings.life_yr"),
        ("storm effect ignored", '[1.0, row["storm_share"]]', "[1.0, 1.0]"),
        ("shorter outages counted as fewer", 'row["on_interruptions"]]', "1.0]"),
    ],
    "planning/candidates.py": [
        ("running cost not by the km", "running * units", "running"),
    ],
    "planning/benefits.py": [
        (
            "savings added, not joint",
            "upkeep[feeder] += by_line[:, number]",
            "saved -= outages_on(feeder) * by_line[0, number, 0]",
        ),
        ("measures added, not multiplied", "*= 1 - np.minimum(removed, 1.0)", "-= removed * cases.causes()[1][feeder]"),
        ("draws with a mean above 1", " - sigma[..., None] ** 2 / 2)", ")"),
    ],
    "planning/plans.py": [
        ("needs dropped", '"; ".join(names[row] for row in each)', '""'),
        ("SAIDI not divided by customers", "np.nan, options.customers, options", "np.nan, 1.0, options"),
        ("a row's tails swapped", "[tail, 1 - tail], axis=1", "[1 - tail, tail], axis=1"),
        ("both tails in each", "(1 - options.settings.confidence) / 2", "1 - options.settings.confidence"),
        ("chance of saving, not of paying", '(wholes["net_per_yr"][FIRST', '(wholes["cost_saved_per_yr"][FIRST'),
        ("running cost left in the unspent", ' - so_far["running"]).round', ").round"),
    ],
    "planning/spending.py": [
        ("money spent though it does not pay", "Weights.on(COST, 1.0)", "Weights.on(COST)"),
        ("forbid ignored", "forced, ~barred)", "forced, barred | True)"),
        ("forced capital shared again", "capital - committed.sum()))", "capital))"),
    ],
    "planning/targets.py": [
        ("target met by the median year", "np.ceil(self.chance * len(order))", "np.ceil(0.5 * len(order))"),
    ],
    "planning/optimiser/parts.py": [
        ("running cost not in the budget", "return self.capital + self.running", "return self.capital"),
    ],
    "planning/optimiser/choosing.py": [
        ("budget exceeded", "_ROUNDING = 1 + 1e-12", "_ROUNDING = 1.001"),
        ("discounting dropped", "np.power(1.0 + discount_rate, -np.arange(years))", "np.ones(years)"),
        ("earlier running costs forgotten", "spare - self.system.actions.running @ (owned & ~aim.forced)", "spare"),
        ("years never packed", "if (whole.chosen & ~aim.forced).any():", "if False:"),
        ("target missed by a hair", " and latest.shortfall > _NEAR", ""),
        ("one opening only", "(len(spending) > 0 and not is_large)", "0"),
        ("least outlay, not least yearly cost", "by_yearly_cost=bool(aim.targets)", "by_yearly_cost=False"),
    ],
    "planning/optimiser/splits.py": [
        ("maintenance raised though it does not pay", "returns > money + noise", "returns > noise"),
    ],
    "feeder/trials.py": [
        ("momentaries unpriced", "amounts = cost, customers", "amounts = cost * lasting, customers"),
    ],
}


def planted(file: str, text: str, replacement: str) -> str:
    source = (ROOT / "relialib" / file).read_text("utf-8")
    if source.count(text) != 1:
        raise ValueError(f"{file} has {text!r} {source.count(text)} times, and should have it once.")
    return source.replace(text, replacement)


def first_failure(file: str, source: str) -> str | None:
    """The test that fails with `source` as that file of the library."""
    with tempfile.TemporaryDirectory() as temporary:
        copy = Path(temporary)
        for name in ("relialib", "tests", "benchmarks", "scripts", "data"):
            shutil.copytree(ROOT / name, copy / name)
        shutil.copy(ROOT / "pyproject.toml", copy)
        (copy / "relialib" / file).write_text(source, "utf-8")
        command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=no", *TESTS]
        environment = os.environ | {"PYTHONPATH": temporary}
        run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, check=False)
    failed = re.search(r"^(?:FAILED|ERROR) \S+::(\w+)", run.stdout, re.MULTILINE)
    if run.returncode and not failed:
        raise RuntimeError(f"The tests did not run:\n{run.stdout}{run.stderr}")
    return failed[1] if failed else None


def main(wanted: list[str]) -> int:
    faults = [(name, file, planted(file, *edit)) for file, rows in FAULTS.items() for name, *edit in rows]
    faults = [fault for fault in faults if not wanted or any(part in fault[0] for part in wanted)]
    caught = 0
    for name, file, source in faults:
        test = first_failure(file, source)
        caught += bool(test)
        print(f"{name}: {test or 'NOT CAUGHT'}", flush=True)
    print(f"{caught} of {len(faults)} caught")
    return int(caught < len(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
