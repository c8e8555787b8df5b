"""A simulated plate of stained neurons whose neurites shorten with the dose, saved as an ImageXpress does."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import tifffile

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.study.plates.wells import Well

DOSES = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)  # µM
EC50 = 0.5  # µM
_HILL = 1.3
_LONGEST = 70  # px of a neurite under the vehicle
_SHORTEST = 22  # px at the most of the compound
_WELL_SPREAD = 0.07  # of the logarithm of a well's length, and of its brightness
_NEURITE_SPREAD = 0.2  # the same for each neurite
_CELL_SPACING = 96  # px
_SETTLED = 0.85  # share of the places that have a cell
_SOMA_RADIUS = 10  # px
_STEP = 3  # px between the points of a neurite
_BEND = 0.08  # rad in a step
_BLUR = 1.0  # px
_OFFSET = 200  # counts of the camera
_BRIGHTNESS = 1500  # counts of a soma
_NEURITE_SHARE = 0.5  # of a soma's brightness
_READ_NOISE = 8  # counts


def simulate_field(
    random: np.random.Generator, length: float, side: int = 320, alive: float = 1, blur: float = _BLUR
) -> np.ndarray:
    """Return the nuclei and the neurites of one field, as (2, side, side). A share of the cells is `alive`."""
    nuclei, neurites = planes = np.zeros((2, side, side), np.float32)
    across = np.arange(_CELL_SPACING * 2 // 3, side - _CELL_SPACING // 3, _CELL_SPACING)
    for x, y in product(across, across):
        if random.random() > _SETTLED * alive:
            continue
        middle = complex(x, y) + complex(*random.uniform(-1, 1, 2)) * _CELL_SPACING / 5
        for heading in random.uniform(0, 2 * np.pi) + np.array([0, 2.1, 4.2]) + random.normal(0, 0.3, 3):
            steps = round((_SOMA_RADIUS + length * random.lognormal(0, _NEURITE_SPREAD)) / _STEP)
            path = middle + np.cumsum(_STEP * np.exp(1j * (heading + np.cumsum(random.normal(0, _BEND, steps)))))
            cv2.polylines(
                neurites, [np.column_stack([path.real, path.imag]).round().astype(np.int32)], False, _NEURITE_SHARE, 2
            )
        centre = (round(middle.real), round(middle.imag))
        cv2.circle(neurites, centre, _SOMA_RADIUS, 1, cv2.FILLED)
        cv2.circle(nuclei, centre, _SOMA_RADIUS * 2 // 3, 1, cv2.FILLED)
    light = np.stack([morph.blurred(plane, blur) for plane in planes]) * _BRIGHTNESS * random.lognormal(0, _WELL_SPREAD)
    counts = random.poisson(light + _OFFSET) + random.normal(0, _READ_NOISE, light.shape)
    return counts.clip(0).astype(np.uint16)


def simulate_plate(
    folder: str | Path, rows: int = 3, doses: Sequence[float] = DOSES, fields: int = 2, side: int = 320, seed: int = 0
) -> Path:
    """Write a plate with a dose in each column, and two files for each field. Returns its map, `map.csv` in the folder.

    The compound's EC50 for the neurites' length is `EC50`, and it kills no cell.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    entries = []
    for row, (column, dose) in product(range(1, rows + 1), enumerate(doses, 1)):
        well = Well(row, column)
        length = _SHORTEST + (_LONGEST - _SHORTEST) / (1 + (dose / EC50) ** _HILL)
        length *= random.lognormal(0, _WELL_SPREAD)
        for site in range(1, fields + 1):
            for wavelength, plane in enumerate(simulate_field(random, length, side), 1):
                tifffile.imwrite(folder / f"simulated_{well}_s{site}_w{wavelength}.tif", plane)
        entries.append((str(well), "compound" if dose else "DMSO", f"{dose:g} µM"))
    pd.DataFrame(entries, columns=["well", "group", "dose"]).to_csv(folder / "map.csv", index=False)
    return folder / "map.csv"
