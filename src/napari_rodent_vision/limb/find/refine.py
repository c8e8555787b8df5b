"""The chain's least-squares fit to the soft outline of its marks, for many frames at once.

One frame has too few pixels to pay for numpy's calls, so every array here has the frames as its first axis. A frame's
parameters are the joints' x and y, and then the radii.
"""

from collections.abc import Sequence

import numpy as np

from napari_rodent_vision.limb.find.capsules import KNOTS, SHARES, SOFTNESS, Pose, Prior, Target

STEPS_NEAR, STEPS_AFRESH = 12, 25  # at the most: from a neighbouring frame's pose, and from a guess
_DAMPING, _LEAST_DAMPING = 0.01, 1e-3  # at the start, and at the least: nearly Gauss-Newton
_EASED, _STIFFENED, _KICK = 4, 8, 0.1  # its divisor after a better step; its factor and its addition after a worse
_FLOOR = 0.05  # added to each curvature, so that a parameter that no pixel sees stays where it is
_SETTLED = 0.08  # line radii: a step this small is a fraction of a pixel
_THINNEST, _THICKEST = 0.5, 4  # px, and line radii, between which a capsule stays a line
_FELT = 4.5  # softnesses from the outline, where the logistic has under 5 % of its slope
_HOLD_FREE, _HOLD_LEARNED = 0.3, 12  # pixels' worth per line radius that hold a radius, before and after it is known
_SIZE = 10 + 4 * KNOTS
_PIECES = 4 * (KNOTS - 1)  # a pixel lies beside one piece, between two knots, and depends on six parameters
_COLUMNS = np.array(
    [[*range(2 * s, 2 * s + 4), 10 + KNOTS * s + k, 11 + KNOTS * s + k] for s in range(4) for k in range(KNOTS - 1)]
)
_SEGMENT_ENDS = _COLUMNS[:: KNOTS - 1, :4]  # the parameters that are the two joints of each segment
_FINE = 128  # a segment's radius is looked up in this many steps
_BETWEEN = np.array([np.interp(np.linspace(0, 1, _FINE + 1), SHARES, knot) for knot in np.eye(KNOTS)], np.float32)
Normal = tuple[np.ndarray, np.ndarray, np.ndarray]  # per frame: the sum of squares, J'J and J'r


def refine(
    targets: Sequence[Target],
    starts: Sequence[Pose],
    prior: Prior | None,
    pins: np.ndarray | None = None,
    steps: int = STEPS_NEAR,
) -> list[Pose]:
    """Fit a chain to each target from its start, by Levenberg-Marquardt. `pins` has per joint x, y and a firmness."""
    if not targets:
        return []
    pixels = np.zeros((3, len(targets), max(len(target.values) for target in targets)), np.float32)
    pixels[:2] = -1e5  # the padding lies far from every chain, where it is rightly empty
    for index, target in enumerate(targets):
        pixels[:, index, : len(target.values)] = *target.points.T, target.values
    radius = np.array([target.radius for target in targets])

    def misfit(x: np.ndarray, frames: np.ndarray) -> list[np.ndarray]:
        parts = _outline(x, pixels[:, frames], radius[frames]), _restraints(x, radius[frames], prior, pins)
        return [first + second for first, second in zip(*parts, strict=True)]

    x = np.array([[*start.joints.ravel(), *start.radii.ravel()] for start in starts], float)
    active, damping = np.arange(len(x)), np.full(len(x), _DAMPING)
    cost, normal, pull = misfit(x, active)
    for _ in range(steps):
        damped = normal[active] + damping[active, None, None] * np.eye(_SIZE) * (normal[active] + _FLOOR)
        change = np.linalg.solve(damped, pull[active, :, np.newaxis])[..., 0]
        size = np.abs(change).max(axis=1) / radius[active]
        trial = x[active] - change / np.maximum(size, 1)[:, np.newaxis]
        trial[:, 10:] = trial[:, 10:].clip(_THINNEST, _THICKEST * radius[active, np.newaxis])
        tried = misfit(trial, active)
        better = tried[0] < cost[active]
        for kept, new in zip((x, cost, normal, pull), (trial, *tried), strict=True):
            kept[active[better]] = new[better]
        eased = np.maximum(damping[active] / _EASED, _LEAST_DAMPING)
        damping[active] = np.where(better, eased, _STIFFENED * damping[active] + _KICK)
        if not len(active := active[size >= _SETTLED]):
            break
    penalties = _restraints(x, radius, prior, pins)[0]
    return [
        target.scored(own[:10].reshape(5, 2), own[10:].reshape(4, KNOTS), penalty)
        for target, own, penalty in zip(targets, x, penalties, strict=True)
    ]


def _offsets(px: np.ndarray, py: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return how far along a segment (x, y, dx, dy) each pixel lies, and its x, y and distance from there."""
    x, y, dx, dy = segments
    px, py = px - x, py - y
    share = ((px * dx + py * dy) / (dx * dx + dy * dy + 1e-6)).clip(0, 1)
    px -= share * dx
    py -= share * dy
    return share, px, py, np.sqrt(px * px + py * py)


def _outline(x: np.ndarray, pixels: np.ndarray, radius: np.ndarray) -> Normal:
    joints, radii = x[:, :10].reshape(-1, 5, 2), x[:, 10:].reshape(-1, 4, KNOTS).astype(np.float32)
    segments = np.concatenate([joints[:, :4], np.diff(joints, axis=1)], axis=2).T.astype(np.float32)
    (px, py, values), softness = pixels, (SOFTNESS * radius).astype(np.float32)[:, np.newaxis]
    outside, segment = np.full(px.shape, np.inf, np.float32), np.zeros(px.shape, np.int8)
    profiles, starts = radii @ _BETWEEN, (np.arange(len(x), dtype=np.float32) * (_FINE + 1) + 0.5)[:, np.newaxis]
    for index in range(4):
        share, _, _, gap = _offsets(px, py, segments[:, index, :, np.newaxis])
        gap -= profiles[:, index].take((share * _FINE + starts).astype(np.int32))
        np.maximum(segment, (gap < outside) * np.int8(index), out=segment)
        np.minimum(outside, gap, out=outside)
    cover = 1 / (1 + np.exp((outside / softness).clip(-30, 30)))
    errors = cover - values
    near = np.flatnonzero(np.abs(outside) < _FELT * softness)
    frame, segment, cover = near // px.shape[1], segment.take(near), cover.take(near)
    share, ox, oy, gap = _offsets(
        px.take(near), py.take(near), segments.reshape(4, -1).take(frame + len(x) * segment.astype(int), 1)
    )
    slope = cover * (1 - cover) / softness.take(frame)
    knot = (along := share * np.float32(KNOTS - 1.0001)).astype(np.int8)
    ox, oy, part = ox * slope / (gap + 1e-6), oy * slope / (gap + 1e-6), (along - knot) * slope
    columns = np.array(
        [ox - share * ox, oy - share * oy, share * ox, share * oy, slope - part, part, errors.take(near)], float
    )
    piece, sums = frame * _PIECES + segment * (KNOTS - 1) + knot, np.empty((6, 7, len(x) * _PIECES))
    for row in range(6):
        sums[row, :row] = sums[:row, row]
        sums[row, row:] = [np.bincount(piece, columns[row] * other, sums.shape[2]) for other in columns[row:]]
    blocks = sums.transpose(2, 0, 1).reshape(len(x), _PIECES, 6, 7)
    rows = _COLUMNS + _SIZE * np.arange(len(x))[:, np.newaxis, np.newaxis]
    cells = _SIZE * rows[..., np.newaxis] + _COLUMNS[:, np.newaxis]
    normal = np.bincount(cells.ravel(), blocks[..., :6].ravel()).reshape(-1, _SIZE, _SIZE)
    pull = np.bincount(rows.ravel(), blocks[..., 6].ravel()).reshape(-1, _SIZE)
    return np.einsum("ij,ij->i", errors, errors).astype(float), normal, pull


def _restraints(x: np.ndarray, radius: np.ndarray, prior: Prior | None, pins: np.ndarray | None) -> Normal:
    """Hold the radii and the lengths near their usual values, and the pinned joints in their places."""
    firmness, wanted = np.zeros((2, *x.shape))
    firmness[:, 10:] = (_HOLD_FREE if prior is None else _HOLD_LEARNED) / radius[:, np.newaxis]
    wanted[:, 10:] = radius[:, np.newaxis] if prior is None else prior.radii.ravel()
    if pins is not None:
        firmness[:, :10], wanted[:, :10] = np.repeat(pins[:, 2], 2), pins[:, :2].ravel()
    errors, slopes = firmness * (x - wanted), np.zeros((len(x), 4, _SIZE))
    stretch = np.zeros((len(x), 4))
    if prior is not None:
        spans = np.diff(x[:, :10].reshape(-1, 5, 2), axis=1) + 1e-6
        lengths = np.linalg.norm(spans, axis=2)
        stretch, along = (lengths - prior.lengths) / prior.spreads, spans / (lengths * prior.spreads)[..., np.newaxis]
        slopes[:, np.arange(4)[:, np.newaxis], _SEGMENT_ENDS] = np.concatenate([-along, along], axis=2)
    normal = slopes.transpose(0, 2, 1) @ slopes + np.eye(_SIZE) * firmness[:, np.newaxis] ** 2
    pull = np.einsum("fsp,fs->fp", slopes, stretch) + firmness * errors
    return (errors**2).sum(axis=1) + (stretch**2).sum(axis=1), normal, pull
