"""How badly a chain fits the soft outline of its marks, and which way its parameters should move.

One frame has too few pixels to pay for numpy's calls, so every array here has several fits as its first axis. A fit's
parameters are the joints' x and y, and then the radii.
"""

import numpy as np

from napari_rodent_vision.limb.find.capsules import KNOTS, SHARES, SOFTNESS, Prior

_FELT = 4.5  # softnesses from the outline, where the logistic has under 5 % of its slope
_HOLD_FREE, _HOLD_LEARNED = 0.3, 12  # pixels' worth per line radius that hold a radius, before and after it is known
SIZE = 10 + 4 * KNOTS
_SURELY_OUTSIDE = 30  # softnesses from the outline, beyond which the logistic would only overflow
_SEGMENT_ENDS = 2 * np.arange(4)[:, np.newaxis] + np.arange(4)  # the parameters that are the two joints of each segment
_FINE = 128  # a segment's radius is looked up in this many steps
_BETWEEN = np.array([np.interp(np.linspace(0, 1, _FINE + 1), SHARES, knot) for knot in np.eye(KNOTS)], np.float32)
Normal = tuple[np.ndarray, np.ndarray, np.ndarray]  # per frame: the sum of squares, J'J and J'r


def misfit(
    x: np.ndarray, pixels: np.ndarray, radius: np.ndarray, prior: Prior | None, pins: np.ndarray | None
) -> Normal:
    """Take per fit its parameters, the x, y and value of its pixels, and its line's radius."""
    costs, normals, pulls = zip(_outline(x, pixels, radius), restraints(x, radius, prior, pins), strict=True)
    return np.add(*costs), np.add(*normals), np.add(*pulls)


def _outline(x: np.ndarray, pixels: np.ndarray, radius: np.ndarray) -> Normal:
    joints, radii = x[:, :10].copy().view(complex), x[:, 10:].reshape(-1, 4, KNOTS).astype(np.float32)
    starts, spans = joints[:, :4], np.diff(joints) + 1e-6
    (px, py, values), softness = pixels, (SOFTNESS * radius).astype(np.float32)[:, np.newaxis]
    outside, segment = _beyond_chain(pixels, starts, spans, radii)
    cover = 1 / (1 + np.exp(np.minimum(outside / softness, _SURELY_OUTSIDE)))
    errors = cover - values
    near = np.flatnonzero(np.abs(outside) < _FELT * softness)
    fit, segment, cover = near // px.shape[1], segment.take(near), cover.take(near)
    start, span = (own.astype(np.complex64).take(4 * fit + segment) for own in (starts, spans))
    place = px.take(near) + 1j * py.take(near) - start
    share = (place / span).real.clip(0, 1)
    offset, slope = place - share * span, cover * (1 - cover) / softness.take(fit)
    offset *= slope / (np.abs(offset) + 1e-6)
    knot = (along := share * np.float32(KNOTS - 1.0001)).astype(int)
    at_end, at_next_knot = share * offset, (along - knot.astype(np.float32)) * slope
    at_start = offset - at_end
    # A row per pixel that feels the outline, with its slope by each parameter, and then its error.
    counts = np.bincount(fit, minlength=len(x))
    rows = np.zeros((len(x), counts.max(), SIZE + 1), np.float32)
    first = (np.arange(len(near)) + (np.arange(len(x)) * rows.shape[1] - np.cumsum(counts) + counts)[fit]) * (SIZE + 1)
    cells, of_joints, of_radii = rows.ravel(), first + 2 * segment, first + 10 + KNOTS * segment + knot
    for column, slopes in enumerate((at_start.real, at_start.imag, at_end.real, at_end.imag)):
        cells[column:][of_joints] = slopes
    cells[of_radii], cells[1:][of_radii], cells[SIZE:][first] = slope - at_next_knot, at_next_knot, errors.take(near)
    sums = rows[..., :SIZE].swapaxes(1, 2) @ rows
    return np.einsum("ij,ij->i", errors, errors), sums[..., :SIZE], sums[..., SIZE]


def _beyond_chain(
    pixels: np.ndarray, starts: np.ndarray, spans: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each pixel lies outside its fit's chain, and the segment that is nearest to it."""
    lengths, places = np.abs(spans), np.stack([pixels[0], pixels[1], np.ones_like(pixels[0])], axis=1)
    turn = np.stack([np.ones_like(starts), np.full_like(starts, 1j), -starts], axis=2) * (lengths / spans)[..., None]
    turn, lengths = np.stack([turn.real, turn.imag], axis=2).astype(np.float32), lengths.astype(np.float32)[..., None]
    outside, segment = np.full(pixels[0].shape, np.inf, np.float32), np.zeros(pixels[0].shape, np.int8)
    profiles, firsts = radii @ _BETWEEN, (np.arange(len(radii), dtype=np.float32) * (_FINE + 1) + 0.5)[:, np.newaxis]
    for index in range(4):
        along, across = (turn[:, index] @ places).swapaxes(0, 1)
        beside = np.minimum(np.maximum(along, 0), lengths[:, index])
        gap = np.sqrt(np.square(along - beside) + np.square(across))
        beside *= _FINE / lengths[:, index]
        beside += firsts
        gap -= profiles[:, index].take(beside.astype(np.intp), mode="clip")
        np.maximum(segment, (gap < outside) * np.int8(index), out=segment)
        np.minimum(outside, gap, out=outside)
    return outside, segment


def restraints(x: np.ndarray, radius: np.ndarray, prior: Prior | None, pins: np.ndarray | None) -> Normal:
    """Hold the radii and the lengths near their usual values, and the pinned joints in their places."""
    firmness, wanted = np.zeros((2, *x.shape))
    firmness[:, 10:] = (_HOLD_FREE if prior is None else _HOLD_LEARNED) / radius[:, np.newaxis]
    wanted[:, 10:] = radius[:, np.newaxis] if prior is None else prior.radii.ravel()
    if pins is not None:
        firmness[:, :10], wanted[:, :10] = np.repeat(pins[:, 2], 2), pins[:, :2].ravel()
    errors, slopes = firmness * (x - wanted), np.zeros((len(x), 4, SIZE))
    stretch = np.zeros((len(x), 4))
    if prior is not None:
        spans = np.diff(x[:, :10].reshape(-1, 5, 2), axis=1) + 1e-6
        lengths = np.linalg.norm(spans, axis=2)
        stretch, along = (lengths - prior.lengths) / prior.spreads, spans / (lengths * prior.spreads)[..., np.newaxis]
        slopes[:, np.arange(4)[:, np.newaxis], _SEGMENT_ENDS] = np.concatenate([-along, along], axis=2)
    normal = slopes.transpose(0, 2, 1) @ slopes + np.eye(SIZE) * firmness[:, np.newaxis] ** 2
    pull = np.einsum("fsp,fs->fp", slopes, stretch) + firmness * errors
    return (errors**2).sum(axis=1) + (stretch**2).sum(axis=1), normal, pull
