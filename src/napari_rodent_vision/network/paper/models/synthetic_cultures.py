"""Simulated cultures that vary widely in optics, density and scale, to train the built-in model."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.io.yolo import BOX_COLUMNS
from napari_rodent_vision.learning.examples import Example

OPTICS = ("phase", "phase", "phase", "holographic", "holographic", "fluorescence", "relief")
_SUBPIXEL = 4  # bits


class _Dish:
    """Thickness maps of what grows on a dish, with their truth. Places are x + iy."""

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self.size, self.random = size, random
        self.radius = float(np.exp(random.uniform(np.log(5), np.log(17))))
        self.width = float(np.clip(self.radius * random.uniform(0.14, 0.4), 1.3, 6))
        self.lines, self.bodies, self.rims, self.glia, self.dirt, self.mask = np.zeros((6, size, size), np.float32)
        self.boxes: list[tuple[float, float, float, float, str]] = []

    def place(self) -> complex:
        return complex(*self.random.uniform(0, self.size, 2))

    def grain(self, sigma: float) -> np.ndarray:
        small = max(8, round(self.size / max(1, sigma / 2)))
        noise = morph.blurred(self.random.standard_normal((small, small), np.float32), min(sigma, 2))
        return cv2.resize(noise / noise.std(), (self.size,) * 2)

    def outline(self, centre: complex, radius: float, rough: float, arms: int = 0) -> np.ndarray:
        turn, random = np.linspace(0, 2 * np.pi, 60, endpoint=False), self.random
        reach = 1 + sum(rough / k * random.normal() * np.cos(k * turn + random.uniform(0, 7)) for k in (2, 3, 5))
        spikes = random.uniform(0.05, 0.35) * np.cos(arms * turn + random.uniform(0, 7)) if arms else 0
        return centre + radius * np.clip(reach + spikes, 0.5, 1.6) * np.exp(1j * turn)

    def box(self, points: np.ndarray, kind: str) -> None:
        low, high = (complex(f(points.real), f(points.imag)) for f in (np.min, np.max))
        self.boxes.append(
            (((low + high) / 2).real, ((low + high) / 2).imag, (high - low).real, (high - low).imag, kind)
        )

    def soma(self, centre: complex, radius: float, rough: float) -> np.ndarray:
        outline, lit = self.outline(centre, radius, rough), self.random.uniform(0.55, 1.1)
        for canvas, value in ((self.bodies, lit), (self.mask, 1.0), (self.rims, 0.0)):
            cv2.fillPoly(canvas, [_fixed(outline)], value, shift=_SUBPIXEL)
        cv2.polylines(self.rims, [_fixed(outline)], True, lit, max(1, round(radius / 4)), shift=_SUBPIXEL)
        return outline

    def neurite(self, path: np.ndarray, width: float, strength: float) -> None:
        for canvas, value, wide in ((self.lines, strength, width), (self.mask, 1.0, max(width, 2))):
            cv2.polylines(canvas, [_fixed(path)], False, value, max(1, round(wide) - 1), shift=_SUBPIXEL)

    def wander(self, start: complex, length: float, bend: float) -> np.ndarray:
        turns = self.random.normal(0, bend, max(3, int(length / 4))).cumsum() + self.random.uniform(0, 7)
        return start + np.append(0, 4 * np.exp(1j * turns).cumsum())


def _fixed(points: np.ndarray) -> np.ndarray:
    return (np.column_stack([points.real, points.imag]) * 2**_SUBPIXEL).round().astype(np.int32)


def _grow(dish: _Dish, optics: str) -> None:
    random, radius = dish.random, dish.radius
    spacing, rough = radius * np.exp(random.uniform(np.log(4.5), np.log(13))), random.uniform(0.02, 0.3)
    places: list[complex] = []
    rooms: list[float] = []
    shares = [0.9, 0.1, 0] if optics == "holographic" else [0.76, 0.12, 0.12]
    for _ in range(max(3, round((dish.size / spacing) ** 2))):
        kind, centre = random.choice(["neuron", "cluster", "astrocyte"], p=shares), dish.place()
        own = radius * (random.uniform(0.75, 1.25) if kind == "neuron" else random.uniform(2.1, 3.4))
        if (np.abs(np.subtract(places, centre)) < 0.95 * np.add(rooms, own)).any():
            continue
        if kind == "astrocyte":
            outline = dish.outline(centre, own, 0.3, int(random.integers(4, 9)))
            cv2.fillPoly(dish.glia, [_fixed(outline)], random.uniform(0.6, 1), shift=_SUBPIXEL)
            for tip in random.choice(outline, random.integers(0, 7)):
                cv2.polylines(
                    dish.glia, [_fixed(np.array([centre, tip + 0.6 * (tip - centre)]))], False, 0.7, 2, shift=4
                )
        elif kind == "cluster":
            order = np.arange(round(random.uniform(0.9, 1.4) * (own / radius) ** 2))
            centres = centre + (own - 0.8 * radius) * np.sqrt(order / order[-1]) * np.exp(2.4j * order)
            centres += random.normal(0, 0.2 * radius, (len(order), 2)) @ [1, 1j]
            outline = np.concatenate([dish.soma(at, radius * random.uniform(0.75, 1.1), rough) for at in centres])
        else:
            outline = dish.soma(centre, own, rough)
        dish.box(outline, kind)
        places.append(centre)
        rooms.append(own)
    _wire(dish, np.array([complex(x, y) for x, y, *_, kind in dish.boxes if kind != "astrocyte"]), spacing)
    for _ in range(random.integers(0, 60)):
        speck = dish.outline(dish.place(), random.uniform(0.7, 0.3 * radius), 0.3)
        cv2.fillPoly(dish.dirt, [_fixed(speck)], random.uniform(0.2, 1), shift=_SUBPIXEL)


def _wire(dish: _Dish, cells: np.ndarray, spacing: float) -> None:
    random, t = dish.random, np.linspace(0, 1, 30)
    bend, free, faintest = random.uniform(0.03, 0.2), random.uniform(0, 1.7) ** 2, random.uniform(0.3, 0.8)
    paths = [dish.wander(dish.place(), dish.size, bend / 2) for _ in range(random.poisson(2 * free))]
    for cell in cells:
        for other in cells[np.argsort(np.abs(cells - cell))[1:4]]:
            if random.random() < 0.4:
                sway = sum(random.normal(0, 0.5 * bend / k) * np.sin(k * np.pi * t) for k in (1, 2, 4))
                paths.append(cell + (other - cell) * (t + 1j * sway))
        paths += [dish.wander(cell, random.uniform(0.4, 2) * spacing, bend) for _ in range(random.poisson(free))]
    twigs = [path for path in paths if random.random() < 0.2 * free]
    paths += [dish.wander(random.choice(path), random.uniform(0.2, 1) * spacing, bend) for path in twigs]
    for path, strength in zip(paths, np.sort(random.uniform(faintest, 1, len(paths))), strict=True):
        dish.neurite(path, dish.width * random.uniform(0.7, 1.1) * (0.5 + 0.7 * strength), strength)


def _image(dish: _Dish, optics: str) -> np.ndarray:
    """Return the picture, in units of a strong neurite's contrast."""
    uniform, radius = dish.random.uniform, dish.radius
    bodies = dish.bodies * (1 + uniform(0, 0.25) * dish.grain(uniform(1, 3)))
    lines = dish.lines * (dish.bodies == 0) * (1 + uniform(0, 0.3) * dish.grain(uniform(2, 8))).clip(0.3)
    glia = morph.blurred(dish.glia, uniform(0.5, 0.25 * radius)) * (1 + uniform(0, 0.2) * dish.grain(2))
    if optics == "phase":
        thin = lines + uniform(0.2, 0.5) * glia + dish.dirt
        halo = morph.blurred(dish.rims, uniform(0.4, 0.15 * radius)) * uniform(1.2, 4.5)
        glow = uniform(0, 1) * morph.blurred(thin + bodies, uniform(2, 6))
        return halo + glow - thin - uniform(-0.4, 1.6) * bodies * (dish.rims == 0)
    domes = morph.blurred(bodies, uniform(0.15, 0.4) * radius)
    if optics == "relief":
        height = morph.blurred(lines + 3 * domes + 0.6 * glia + dish.dirt, 1)
        slope = cv2.Sobel(height, -1, 1, 1) * 0.1 + cv2.Sobel(height, -1, 1, 0) / 3
        return uniform(0.3, 1) * slope - uniform(0.3, 1) * (lines + dish.rims + 0.3 * glia)
    if optics == "holographic":
        return lines + uniform(2.5, 9) * domes + dish.dirt + uniform(0, 0.12) * dish.grain(uniform(2, 12))
    glow = lines + uniform(1, 4) * domes + uniform(0.2, 0.6) * glia + dish.dirt
    return glow + uniform(0, 1) * morph.blurred(glow, uniform(3, 15))


def synthetic_culture(seed: int, size: int = 384) -> Example:
    random = np.random.default_rng(seed)
    dish, optics = _Dish(size, random), OPTICS[seed % len(OPTICS)]
    _grow(dish, optics)
    image = _image(dish, optics) + random.uniform(0, 0.3) * dish.grain(size / 4)
    metal = np.zeros((size, size), np.uint8)
    for _ in range(random.integers(-2, 5) if optics == "phase" else 0):
        pad, wide = dish.place(), random.uniform(0.5, 1.6) * dish.radius
        cv2.polylines(metal, [_fixed(dish.wander(pad, size, 0.02))], False, 1, round(wide), shift=_SUBPIXEL)
        cv2.fillPoly(metal, [_fixed(dish.outline(pad, random.uniform(1.2, 2) * wide, 0))], 1, shift=_SUBPIXEL)
    image = morph.blurred(np.where(metal, np.float32(-random.uniform(2.5, 6)), image), random.uniform(0.5, 1.3))
    image += random.uniform(0.02, 0.16) * dish.grain(random.uniform(0.3, 0.9))
    boxes = pd.DataFrame(dish.boxes, columns=BOX_COLUMNS)
    seen = metal[*boxes[["y", "x"]].to_numpy().clip(0, size - 1).astype(int).T] == 0
    return Example(f"{optics} {seed}", image.astype(np.float32), (dish.mask > 0) & (metal == 0), boxes[seen])
