"""A simulated phase-contrast culture behind electrodes, with known truth."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from napari_rodent_vision.imaging import morphology as morph

_RADII = {"neuron": 8, "cluster": 21, "astrocyte": 22}


@dataclass(frozen=True)
class Culture:
    """`cells` has `cell, x, y, kind`; `links` has `source, target, hidden`; `pads` is (n, 2) in (x, y)."""

    image: np.ndarray
    mask: np.ndarray
    occlusion: np.ndarray
    cells: pd.DataFrame
    links: pd.DataFrame
    pads: np.ndarray


def _xy(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag]).round().astype(np.int32)


def _electrodes(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw two columns of pads, each with a lead to the nearer edge."""
    canvas = np.zeros((size, size), np.uint8)
    pads = np.array([(round(x * size), y) for x in (0.33, 0.67) for y in range(100, size - 60, 160)])
    for x, y in pads.tolist():
        cv2.line(canvas, (x, y), (0 if x < size / 2 else size, y + 30), 1, 10)
        cv2.circle(canvas, (x, y), 17, 1, cv2.FILLED)
    return canvas.view(bool), pads


def _scatter(size: int, occlusion: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    room = morph.depth(~occlusion)
    rows: list[tuple[int, int, int, str]] = []
    places = np.zeros(0, complex)
    for x, y in random.integers(35, size - 35, (size * size // 150, 2)).tolist():
        kind = ("neuron", "cluster", "neuron", "astrocyte", *["neuron"] * 8)[len(rows) % 12]
        if room[y, x] > _RADII[kind] + 14 and (np.abs(places - complex(x, y)) > 72).all():
            places = np.append(places, complex(x, y))
            rows.append((len(rows) + 1, x, y, kind))
    return pd.DataFrame(rows, columns=["cell", "x", "y", "kind"])


def simulate_culture(size: int = 512, electrodes: bool = True, seed: int = 0) -> Culture:
    random = np.random.default_rng(seed)
    occlusion, pads = _electrodes(size) if electrodes else (np.zeros((size, size), bool), np.zeros((0, 2)))
    cells = _scatter(size, occlusion, random)
    live = cells[cells["kind"] != "astrocyte"]
    places, numbers = live[["x", "y"]].to_numpy() @ [1, 1j], live["cell"].to_numpy()
    shade, mask, links = np.zeros((size, size), np.float32), np.zeros((size, size), np.uint8), []
    for cell in cells[cells["kind"] == "astrocyte"].itertuples():
        star = np.exp(2j * np.pi * (np.arange(14) / 14 + random.random())) * np.tile([26, 15], 7)
        cv2.fillPoly(shade, [_xy(complex(cell.x, cell.y) + star)], -9)
    t = np.linspace(0, 1, 60)
    for a, b in sorted(
        {(min(a, b), max(a, b)) for s in Delaunay(_xy(places)).simplices for a, b in zip(s, np.roll(s, 1), strict=True)}
    ):
        curve = places[a] + (places[b] - places[a]) * (t + 1j * random.uniform(-0.06, 0.06) * np.sin(np.pi * t))
        clear = np.abs(curve[:, np.newaxis] - np.delete(places, [a, b])).min() > 40
        if clear and abs(places[b] - places[a]) < 130 and random.random() < 0.7:
            line, thickness = _xy(curve), int(random.integers(1, 4))
            cv2.polylines(shade, [line], False, -random.uniform(22, 38), thickness)
            cv2.polylines(mask, [line], False, 1, thickness)
            links.append((numbers[a], numbers[b], bool(occlusion[line[:, 1], line[:, 0]].any())))
    for place, kind in zip(places, live["kind"], strict=True):
        somata = place + (
            np.append(0, 14 * np.exp(2j * np.pi * np.arange(7) / 7)) if kind == "cluster" else np.zeros(1)
        )
        cv2.circle(mask, _xy(np.array([place]))[0].tolist(), _RADII[kind], 1, cv2.FILLED)
        for centre in _xy(somata).tolist():
            cv2.circle(shade, centre, 8, -25, cv2.FILLED)
            cv2.circle(shade, centre, 8, 75, 2)
    light = 125 + 20 * np.linspace(-1, 1, size)
    image = morph.blurred(np.where(occlusion, 14, light + shade), 0.9) + random.normal(0, 2.5, shade.shape)
    table = pd.DataFrame(links, columns=["source", "target", "hidden"])
    return Culture(image.clip(0, 255).astype(np.uint8), mask.view(bool), occlusion, cells, table, pads)
