"""Train the culture model that comes with the package, on simulated pictures alone.

    python scripts/train_culture.py RUN.safetensors [--steps N | --minutes M] [--seed N] [--resume]
    python scripts/train_culture.py RUN.safetensors --ship

The run's file is written twenty times on the way, and `--resume` goes on from it with a new fall of the learning rate.
`--ship` trains nothing, and stores the run's weights in the package.
"""

import argparse
from pathlib import Path

import cv2
import torch

from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.store import load_model, save_model, weights_of
from napari_rodent_vision.learning.training import train_model
from napari_rodent_vision.network.model.maps import SHIPPED
from napari_rodent_vision.network.model.simulator.pictures import simulate
from napari_rodent_vision.network.model.task import CROP_PX, KIND, CultureTask, SimulatedExample

STEPS = 68_000
VALIDATION_CROPS = 48
NO_TIME_LIMIT_MIN = 1e6  # the steps end a run, so that it repeats on any machine
REPORT_STEPS = 100


def validation_examples() -> list[SimulatedExample]:
    """Return the crops that a run is scored on."""
    return [SimulatedExample(f"seed {seed}", simulate(seed, CROP_PX)) for seed in range(VALIDATION_CROPS)]


def train(path: Path, steps: int, minutes: float | None, seed: int, resume: bool) -> None:
    """Train on one thread, and print the loss on the way."""
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    log = Log()

    def report(status: str, done: int, total: int) -> None:
        if log.losses and len(log.losses) % REPORT_STEPS == 0:
            loss = sum(log.losses[-REPORT_STEPS:]) / REPORT_STEPS
            print(f"Step {len(log.losses)}, {done / total:.0%} done, loss {loss:.3f}. {status}", flush=True)

    length = {"minutes": minutes} if minutes else {"steps": steps, "minutes": NO_TIME_LIMIT_MIN}
    settings = TrainingSettings(seed=seed, resume=resume, device="cpu", **length)
    record = train_model(KIND, CultureTask, validation_examples, path, settings, False, report, log)
    print(record["scores"])


def ship(path: Path) -> None:
    """Store a run's weights in the package. Half precision would move the scores of real pictures by up to 0.1."""
    network, card = load_model(path, CultureTask, torch.device("cpu"))
    card.validated_on = []
    save_model(SHIPPED, weights_of(network), card)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--minutes", type=float, help="train for this long, in place of a number of steps")
    parser.add_argument("--ship", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--resume", action="store_true")
    options = parser.parse_args()
    if options.ship:
        ship(options.run)
    else:
        train(options.run, options.steps, options.minutes, options.seed, options.resume)
