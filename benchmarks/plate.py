"""A simulated plate of 96 wells with 4 fields: its time and memory beside a quarter of it, a kill, and a cluster.

python benchmarks/plate.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from distributed import LocalCluster
from speed import COMMAND, run

from napari_rodent_vision.study.plates.simulate import EC50, simulate_plate

DOSES = (0, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 3, 10, 30)  # µM, one for each column
FIELDS = 4
DONE_BEFORE_THE_KILL = 20  # fields


def drafted(folder: Path, rows: int) -> Path:
    """Return the sheet of a new plate."""
    sheet = folder.with_suffix(".csv")
    run(COMMAND, "draft", folder, "--plate-map", simulate_plate(folder, rows, DOSES, FIELDS), "-o", sheet)
    return sheet


def ec50_in(folder: Path) -> float:
    """Return the EC50 of the neurites' length."""
    return pd.read_csv(folder / "dose_response.csv", index_col="parameter").loc["mean_neurite_length", "ec50"]


def kill_midway(sheet: Path, folder: Path) -> None:
    """Start a batch, and kill it once some fields are done."""
    batch = subprocess.Popen([sys.executable, "-c", COMMAND, "batch", sheet, "-o", folder], stderr=subprocess.DEVNULL)
    while batch.poll() is None and len(list(folder.glob("recordings/*/batch.json"))) < DONE_BEFORE_THE_KILL:
        time.sleep(0.2)
    batch.kill()
    batch.wait()


def main(scratch: Path) -> None:
    """Print each figure."""
    quarter = drafted(scratch / "quarter", rows=2)
    base_seconds, base_gigabytes = run(COMMAND, "batch", quarter, "-o", scratch / "local")
    seconds, gigabytes = run(COMMAND, "batch", drafted(scratch / "whole", rows=8), "-o", scratch / "all")
    print(f"24 wells: {base_seconds:.0f} s, {base_gigabytes:.2f} GB")
    memory = f"{gigabytes:.2f} GB ({gigabytes / base_gigabytes:.2f}x)"
    print(f"96 wells: {seconds:.0f} s ({seconds / base_seconds:.1f}x), {memory}")
    print(f"  EC50 {ec50_in(scratch / 'all'):.2f} µM, against the true {EC50}")

    kill_midway(quarter, scratch / "cluster")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        run(COMMAND, "batch", quarter, "-o", scratch / "cluster", "--scheduler", cluster.scheduler_address)
    kept = (pd.read_csv(scratch / "cluster/status.csv")["message"] == "unchanged").sum()
    ratio = ec50_in(scratch / "cluster") / ec50_in(scratch / "local")
    print(f"24 wells, killed and finished on a cluster: {kept} fields were kept, and the EC50 is {ratio:.3f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
