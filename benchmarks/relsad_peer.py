"""relsad's own model of RBTS Bus 2, run in an environment of its own because it needs NumPy 1."""

import json
import subprocess
import sys
from pathlib import Path

HOME = Path(__file__).parent.parent / ".venv-relsad"
YEARS = 8


def interpreter() -> str:
    return str(HOME / "bin" / "python")


def install() -> None:
    """relsad declares Python 3.10 at most, and runs on later ones. If this fails, the benchmark's row says so."""
    if not (HOME / "installed").exists():
        pip = [interpreter(), "-m", "pip", "install", "--quiet"]
        steps = [
            [sys.executable, "-m", "venv", str(HOME)],
            [*pip, "numpy<2", "pandas<2.2", "scipy", "matplotlib"],
            [*pip, "--no-deps", "--ignore-requires-python", "relsad==0.2.15"],
        ]
        if all(subprocess.run(step, capture_output=True).returncode == 0 for step in steps):
            (HOME / "installed").touch()


def simulate() -> list[float]:
    import pandas as pd
    from relsad.examples.RBTS2.load_and_prod import set_network_load_and_prod
    from relsad.examples.RBTS2.network import initialize_network
    from relsad.simulation import Simulation
    from relsad.Time import Time, TimeStamp, TimeUnit

    system = set_network_load_and_prod(initialize_network())
    Simulation(system, random_seed=1).run_monte_carlo(
        iterations=YEARS,
        start_time=TimeStamp(year=2019),
        stop_time=TimeStamp(year=2020),
        time_step=Time(1, TimeUnit.HOUR),
        time_unit=TimeUnit.HOUR,
        save_iterations=[],
        save_dir="results",
        n_procs=1,
        debug=True,  # keeps it in one process
    )
    saifi = pd.read_csv(Path("results", "monte_carlo", system.name, "SAIFI.csv")).iloc[:, -1]
    return [saifi.mean(), saifi.sem(), YEARS]


if __name__ == "__main__":
    print("\n" + json.dumps(simulate()))
