"""Train the culture model that comes with the package, on simulated pictures alone.

    python scripts/train_culture.py RUN.safetensors [--steps N] [--seed N] [--resume] [--ship]

The run's file is written twenty times on the way, and `--resume` goes on from it with a new fall of the learning rate.
`--ship` then stores its weights in the package, at half precision.
"""

import argparse
from pathlib import Path

import cv2
import torch

from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.training import train_model
from napari_rodent_vision.network.model.simulator.pictures import simulate
from napari_rodent_vision.network.model.task import CROP_PX, KIND, CultureTask, SimulatedExample

STEPS = 20_000
VALIDATION_CROPS = 48
NO_TIME_LIMIT_MIN = 1e6  # the steps end a run, so that it repeats on any machine
REPORT_STEPS = 100


def validation_examples() -> list[SimulatedExample]:
    """Return the crops that a run is scored on."""
    return [SimulatedExample(f"seed {seed}", simulate(seed, CROP_PX)) for seed in range(VALIDATION_CROPS)]


def train(path: Path, steps: int, seed: int, resume: bool) -> None:
    """Train on one thread, and print the loss on the way."""
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    log = Log()

    def report(status: str, done: int, total: int) -> None:
        if log.losses and len(log.losses) % REPORT_STEPS == 0:
            loss = sum(log.losses[-REPORT_STEPS:]) / REPORT_STEPS
            print(f"Step {len(log.losses)} of {steps}, loss {loss:.3f}. {status}", flush=True)

    settings = TrainingSettings(steps=steps, seed=seed, resume=resume, minutes=NO_TIME_LIMIT_MIN, device="cpu")
    record = train_model(KIND, CultureTask, validation_examples, path, settings, False, report, log)
    print(record["scores"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--resume", action="store_true")
    options = parser.parse_args()
    train(options.run, options.steps, options.seed, options.resume)
