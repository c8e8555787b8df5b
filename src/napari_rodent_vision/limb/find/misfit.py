"""How badly a chain fits the soft outline of its marks, and which way its parameters should move.

One frame has too few pixels to pay for numpy's calls, so every array here has several fits as its first axis. A fit's
parameters are the joints' x and y, and then the radii. J is the Jacobian of its residuals r.
"""

from typing import NamedTuple

import numpy as np

from napari_rodent_vision.gait.limbs import JOINT_COUNT, SEGMENT_COUNT
from napari_rodent_vision.limb.find.capsules import KNOT_SHARES, KNOTS, SOFTNESS, Prior

_FIRST_RADIUS = 2 * JOINT_COUNT
PARAMETER_COUNT = _FIRST_RADIUS + SEGMENT_COUNT * KNOTS
JOINT_PARAMETERS = slice(0, _FIRST_RADIUS)
RADIUS_PARAMETERS = slice(_FIRST_RADIUS, PARAMETER_COUNT)
DIAGONAL = np.arange(PARAMETER_COUNT)  # indexes that of a curvature
_RESIDUAL_COLUMN = PARAMETER_COUNT  # of [J r]

_OUTLINE_REACH = 4.5  # softnesses from the outline, where the logistic has under 5 % of its slope
_SURELY_OUTSIDE = 30  # softnesses from the outline, beyond which the logistic would only overflow
_FREE_RADIUS_WEIGHT = 0.3  # pixels' worth per line radius that hold a radius before it is known
_LEARNED_RADIUS_WEIGHT = 12  # and after
_TINY = 1e-6  # px, added to a length that is divided by
_BEFORE_LAST_KNOT = np.float32(KNOTS - 1.0001)  # where a segment's end counts as lying, so that it has a next knot

_SEGMENTS = np.arange(SEGMENT_COUNT)[:, np.newaxis]
_SEGMENT_ENDS = 2 * _SEGMENTS + np.arange(4)  # the parameters that are the x and y of each segment's two joints
_PROFILE_STEPS = 128  # a segment's radius is looked up in this many steps
_PROFILE_SHARES = np.linspace(0, 1, _PROFILE_STEPS + 1)
_KNOTS_TO_PROFILE = np.array([np.interp(_PROFILE_SHARES, KNOT_SHARES, knot) for knot in np.eye(KNOTS)], np.float32)


class Misfit(NamedTuple):
    """The normal equations of each fit."""

    cost: np.ndarray  # r'r, of shape (fits,)
    curvature: np.ndarray  # J'J, of shape (fits, parameters, parameters)
    gradient: np.ndarray  # J'r, of shape (fits, parameters)


class Pins(NamedTuple):
    """Where the joints of a frame are held, as (5, 2), and the weight that holds each. A free joint's is 0."""

    places: np.ndarray
    weights: np.ndarray


class _Entries(NamedTuple):
    """One entry of [J r] for each pixel: the column in that pixel's row, and the value there."""

    columns: np.ndarray | int
    values: np.ndarray


def misfit(
    parameters: np.ndarray, pixels: np.ndarray, line_radius: np.ndarray, prior: Prior | None, pins: Pins | None
) -> Misfit:
    """Add up what the pixels and the restraints say about each fit.

    `parameters` are (fits, parameters), `line_radius` is (fits,), and `pixels` are x, y and value as (3, fits, pixels).
    """
    outline = _outline_misfit(parameters, pixels, line_radius)
    restraint = _restraints(parameters, line_radius, prior, pins)
    return Misfit(
        cost=outline.cost + restraint.cost,
        curvature=outline.curvature + restraint.curvature,
        gradient=outline.gradient + restraint.gradient,
    )


def _outline_misfit(parameters: np.ndarray, pixels: np.ndarray, line_radius: np.ndarray) -> Misfit:
    """Compare each pixel's value with how much the chain covers it, which falls as a logistic across the outline."""
    joints = parameters[:, JOINT_PARAMETERS].copy().view(complex)
    radii = parameters[:, RADIUS_PARAMETERS].reshape(-1, SEGMENT_COUNT, KNOTS).astype(np.float32)
    starts = joints[:, :SEGMENT_COUNT]
    spans = np.diff(joints) + _TINY
    softness = (SOFTNESS * line_radius).astype(np.float32)[:, np.newaxis]
    x, y, values = pixels
    distance, nearest_segment = _distance_outside(x, y, starts, spans, radii)
    cover = 1 / (1 + np.exp(np.minimum(distance / softness, _SURELY_OUTSIDE)))
    residuals = cover - values

    # Only the pixels near the outline change as the chain moves. From here on they form one flat list.
    near = np.flatnonzero(np.abs(distance) < _OUTLINE_REACH * softness)
    fit = near // x.shape[1]
    segment = nearest_segment.take(near)
    segment_of_all_fits = SEGMENT_COUNT * fit + segment
    start = starts.astype(np.complex64).take(segment_of_all_fits)
    span = spans.astype(np.complex64).take(segment_of_all_fits)
    from_start = x.take(near) + 1j * y.take(near) - start
    near_cover = cover.take(near)
    steepness = near_cover * (1 - near_cover) / softness.take(fit)

    entries = _jacobian_entries(from_start, span, segment, steepness)
    entries.append(_Entries(_RESIDUAL_COLUMN, residuals.take(near)))
    products = _normal_products(len(parameters), fit, entries)
    return Misfit(
        cost=np.einsum("ij,ij->i", residuals, residuals),
        curvature=products[..., :PARAMETER_COUNT],
        gradient=products[..., _RESIDUAL_COLUMN],
    )


def _distance_outside(
    x: np.ndarray, y: np.ndarray, starts: np.ndarray, spans: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each pixel lies outside its fit's chain, and the segment that is nearest to it.

    `x`, `y` and both results are (fits, pixels). The segments' `starts` and `spans` are x + iy, as (fits, 4).
    """
    homogeneous = np.stack([x, y, np.ones_like(x)], axis=1)
    lengths = np.abs(spans).astype(np.float32)[..., np.newaxis]
    to_segment = _segment_axes(starts, spans, lengths)
    profiles = radii @ _KNOTS_TO_PROFILE
    fits = np.arange(len(radii), dtype=np.float32)[:, np.newaxis]
    profile_starts = fits * (_PROFILE_STEPS + 1) + 0.5  # among the steps of all fits; the half rounds

    zeros = np.zeros_like(x)  # numpy takes five times as long to compare with the number 0
    distance = np.full(x.shape, np.inf, np.float32)
    nearest_segment = np.zeros(x.shape, np.int8)
    for segment in range(SEGMENT_COUNT):
        length = lengths[:, segment]
        along, across = (to_segment[:, segment] @ homogeneous).swapaxes(0, 1)
        nearest_along = np.minimum(np.maximum(along, zeros), length)
        gap = np.sqrt(np.square(along - nearest_along) + np.square(across))
        profile_step = (nearest_along * (_PROFILE_STEPS / length) + profile_starts).astype(np.int32)
        gap -= profiles[:, segment].take(profile_step, mode="clip")
        # Segments come in rising order, so the last one that was nearer is also the greatest.
        segment_if_nearer = (gap < distance) * np.int8(segment)
        np.maximum(nearest_segment, segment_if_nearer, out=nearest_segment)
        np.minimum(distance, gap, out=distance)
    return distance, nearest_segment


def _segment_axes(starts: np.ndarray, spans: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return per segment the matrix that takes (x, y, 1) to the distances along it and across it: (fits, 4, 2, 3)."""
    from_start = np.stack([np.ones_like(starts), np.full_like(starts, 1j), -starts], axis=2)
    turned = from_start * lengths / spans[..., np.newaxis]
    return np.stack([turned.real, turned.imag], axis=2).astype(np.float32)


def _jacobian_entries(
    from_start: np.ndarray, span: np.ndarray, segment: np.ndarray, steepness: np.ndarray
) -> list[_Entries]:
    """Return how the cover of pixels changes with the six parameters that each depends on: two joints and two radii.

    Each argument has a value per pixel: its place as x + iy `from_start` of its nearest `segment`, that segment's
    `span`, and the `steepness` of the soft outline there.
    """
    share_along = (from_start / span).real.clip(0, 1)
    from_axis = from_start - share_along * span
    outwards = from_axis * (steepness / (np.abs(from_axis) + _TINY))
    by_end = share_along * outwards
    by_start = outwards - by_end

    knots_along = share_along * _BEFORE_LAST_KNOT
    knot = knots_along.astype(np.int8)
    by_next_knot = (knots_along - knot) * steepness

    joint_column = 2 * segment
    radius_column = _FIRST_RADIUS + KNOTS * segment + knot
    return [
        _Entries(joint_column, by_start.real),
        _Entries(joint_column + 1, by_start.imag),
        _Entries(joint_column + 2, by_end.real),
        _Entries(joint_column + 3, by_end.imag),
        _Entries(radius_column, steepness - by_next_knot),
        _Entries(radius_column + 1, by_next_knot),
    ]


def _normal_products(fit_count: int, fit: np.ndarray, entries: list[_Entries]) -> np.ndarray:
    """Return J'[J r] of each fit, where [J r] has a row for each of its pixels.

    `fit` says which one each pixel belongs to, and rises. Fits with fewer pixels are padded with rows of zeros.
    """
    pixel_counts = np.bincount(fit, minlength=fit_count)
    row_count = pixel_counts.max()
    column_count = PARAMETER_COUNT + 1
    matrices = np.zeros((fit_count, row_count, column_count), np.float32)
    pixels_before = np.cumsum(pixel_counts) - pixel_counts
    padding_before = np.arange(fit_count) * row_count - pixels_before
    row_starts = (np.arange(len(fit)) + padding_before[fit]) * column_count
    for columns, values in entries:
        matrices.ravel()[row_starts + columns] = values
    jacobians = matrices[..., :PARAMETER_COUNT]
    return jacobians.swapaxes(1, 2) @ matrices


def _restraints(parameters: np.ndarray, line_radius: np.ndarray, prior: Prior | None, pins: Pins | None) -> Misfit:
    """Hold the radii and the lengths near their usual values, and the pinned joints in their places."""
    weights, residuals = _pulls(parameters, line_radius, prior, pins)
    strain, strain_jacobian = _strain(parameters, prior)
    curvature = strain_jacobian.transpose(0, 2, 1) @ strain_jacobian
    curvature[:, DIAGONAL, DIAGONAL] += weights**2
    return Misfit(
        cost=_cost_of(residuals, strain),
        curvature=curvature,
        gradient=np.einsum("fsp,fs->fp", strain_jacobian, strain) + weights * residuals,
    )


def restraint_costs(
    parameters: np.ndarray, line_radius: np.ndarray, prior: Prior | None, pins: Pins | None
) -> np.ndarray:
    """Return the part of each fit's cost that is not the pixels'."""
    _, residuals = _pulls(parameters, line_radius, prior, pins)
    strain, _ = _strain(parameters, prior)
    return _cost_of(residuals, strain)


def _cost_of(residuals: np.ndarray, strain: np.ndarray) -> np.ndarray:
    return (residuals**2).sum(axis=1) + (strain**2).sum(axis=1)


def _pulls(
    parameters: np.ndarray, line_radius: np.ndarray, prior: Prior | None, pins: Pins | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight that holds each parameter to the value that is wanted of it, and its weighted residual."""
    weights = np.zeros(parameters.shape)
    wanted = np.zeros(parameters.shape)
    line_radius = line_radius[:, np.newaxis]
    if prior is None:
        weights[:, RADIUS_PARAMETERS] = _FREE_RADIUS_WEIGHT / line_radius
        wanted[:, RADIUS_PARAMETERS] = line_radius
    else:
        weights[:, RADIUS_PARAMETERS] = _LEARNED_RADIUS_WEIGHT / line_radius
        wanted[:, RADIUS_PARAMETERS] = prior.radii.ravel()
    if pins is not None:
        weights[:, JOINT_PARAMETERS] = np.repeat(pins.weights, 2)
        wanted[:, JOINT_PARAMETERS] = pins.places.ravel()
    return weights, weights * (parameters - wanted)


def _strain(parameters: np.ndarray, prior: Prior | None) -> tuple[np.ndarray, np.ndarray]:
    """Return by how many spreads each segment is longer than usual, as (fits, 4), and the Jacobian of that."""
    fit_count = len(parameters)
    jacobian = np.zeros((fit_count, SEGMENT_COUNT, PARAMETER_COUNT))
    if prior is None:
        return np.zeros((fit_count, SEGMENT_COUNT)), jacobian
    joints = parameters[:, JOINT_PARAMETERS].reshape(-1, JOINT_COUNT, 2)
    spans = np.diff(joints, axis=1) + _TINY
    lengths = np.linalg.norm(spans, axis=2)
    by_end = spans / (lengths * prior.length_spreads)[..., np.newaxis]
    jacobian[:, _SEGMENTS, _SEGMENT_ENDS] = np.concatenate([-by_end, by_end], axis=2)
    return (lengths - prior.lengths) / prior.length_spreads, jacobian
