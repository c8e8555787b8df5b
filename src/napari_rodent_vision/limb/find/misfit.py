"""How badly a chain fits the soft outline of its marks, and which way its parameters should move.

One frame has too few pixels to pay for numpy's calls, so every array here has several fits as its first axis. A fit's
parameters are the joints' x and y, and then the radii.
"""

import numpy as np

from napari_rodent_vision.limb.find.capsules import KNOTS, SHARES, SOFTNESS, Prior

SIZE = 10 + 4 * KNOTS  # parameters of a fit
_FELT = 4.5  # softnesses from the outline, where the logistic has under 5 % of its slope
_HOLD_FREE, _HOLD_LEARNED = 0.3, 12  # pixels' worth per line radius that hold a radius, before and after it is known
_SURELY_OUTSIDE = 30  # softnesses from the outline, beyond which the logistic would only overflow
_SEGMENT_ENDS = 2 * np.arange(4)[:, np.newaxis] + np.arange(4)  # the parameters that are the two joints of each segment
_FINE = 128  # a segment's radius is looked up in this many steps
_BETWEEN = np.array([np.interp(np.linspace(0, 1, _FINE + 1), SHARES, knot) for knot in np.eye(KNOTS)], np.float32)
Normal = tuple[np.ndarray, np.ndarray, np.ndarray]  # per fit: the sum of squares, J'J and J'r
_Entries = tuple[np.ndarray | int, np.ndarray]  # per pixel: a column of its row in [J r], and the value there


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
    outside, segment = _beyond_chain(px, py, starts, spans, radii)
    cover = 1 / (1 + np.exp(np.minimum(outside / softness, _SURELY_OUTSIDE)))
    errors = cover - values
    felt = np.flatnonzero(np.abs(outside) < _FELT * softness)
    fit, segment, cover = felt // px.shape[1], segment.take(felt), cover.take(felt)
    start, span = (own.astype(np.complex64).take(4 * fit + segment) for own in (starts, spans))
    place, steepness = px.take(felt) + 1j * py.take(felt) - start, cover * (1 - cover) / softness.take(fit)
    sums = _products(len(x), fit, [*_slopes(place, span, segment, steepness), (SIZE, errors.take(felt))])
    return np.einsum("ij,ij->i", errors, errors), sums[..., :SIZE], sums[..., SIZE]


def _beyond_chain(
    px: np.ndarray, py: np.ndarray, starts: np.ndarray, spans: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each pixel lies outside its fit's chain, and the segment that is nearest to it."""
    places, lengths = np.stack([px, py, np.ones_like(px)], axis=1), np.abs(spans).astype(np.float32)[..., np.newaxis]
    # Per segment, the matrix that takes (x, y, 1) to the distances along it and across it.
    turn = (
        np.stack([np.ones_like(starts), np.full_like(starts, 1j), -starts], axis=2) * lengths / spans[..., np.newaxis]
    )
    to_segment = np.stack([turn.real, turn.imag], axis=2).astype(np.float32)
    outside, segment = np.full(px.shape, np.inf, np.float32), np.zeros(px.shape, np.int8)
    profiles = radii @ _BETWEEN
    profile_starts = (np.arange(len(radii), dtype=np.float32) * (_FINE + 1) + 0.5)[:, np.newaxis]  # the half rounds
    for index in range(4):
        along, across = (to_segment[:, index] @ places).swapaxes(0, 1)
        beside = np.minimum(np.maximum(along, 0), lengths[:, index])
        gap = np.sqrt(np.square(along - beside) + np.square(across))
        in_profile = (beside * (_FINE / lengths[:, index]) + profile_starts).astype(np.intp)
        gap -= profiles[:, index].take(in_profile, mode="clip")
        np.maximum(segment, (gap < outside) * np.int8(index), out=segment)
        np.minimum(outside, gap, out=outside)
    return outside, segment


def _slopes(place: np.ndarray, span: np.ndarray, segment: np.ndarray, steepness: np.ndarray) -> list[_Entries]:
    """Return how the cover of pixels changes with the six parameters that each depends on: two joints and two radii.

    A pixel's `place` is from the start of its segment, and `steepness` is that of the soft outline there.
    """
    share = (place / span).real.clip(0, 1)
    offset = place - share * span
    outwards = offset * (steepness / (np.abs(offset) + 1e-6))
    by_end = share * outwards
    by_start = outwards - by_end
    in_knots = share * np.float32(KNOTS - 1.0001)  # a segment's end is still before its last knot
    knot = in_knots.astype(np.int8)
    by_next_knot = (in_knots - knot) * steepness
    joint, radius = 2 * segment, 10 + KNOTS * segment + knot
    by_joints = by_start.real, by_start.imag, by_end.real, by_end.imag
    return [
        *((joint + index, slopes) for index, slopes in enumerate(by_joints)),
        (radius, steepness - by_next_knot),
        (radius + 1, by_next_knot),
    ]


def _products(fit_count: int, fit: np.ndarray, entries: list[_Entries]) -> np.ndarray:
    """Return J'[J r] of each fit, where [J r] has a row for each of its pixels. `fit` is that of each, and rises."""
    counts = np.bincount(fit, minlength=fit_count)
    rows = np.zeros((fit_count, counts.max(), SIZE + 1), np.float32)
    padding_before = np.arange(fit_count) * rows.shape[1] - (np.cumsum(counts) - counts)
    row_starts = (np.arange(len(fit)) + padding_before[fit]) * rows.shape[2]
    for columns, values in entries:
        rows.ravel()[row_starts + columns] = values
    return rows[..., :SIZE].swapaxes(1, 2) @ rows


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
