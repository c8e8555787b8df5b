"""Keypoints that jump away and come back: to another paw, or to nowhere.

A path is cut into pieces wherever it breaks. A jump away and the jump back cancel each other, so the pieces between
them are dropped if that saves more jumping than their frames are worth.
"""

import numpy as np

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.gait.repair.motion import Motion, is_known, norm

_WORTH_OF_A_CYCLE = 0.5  # sizes of jumping: a jump to the opposite paw and back outweighs most of a step cycle
_WORST_JUMP = 0.25  # sizes; a further jump counts no more, so that no whole cycle is given up for a jump in each
_MOST_DROPPED_PIECES = 30  # in a row, which keeps the time linear


def find_jumps(motion: Motion, is_misplaced: np.ndarray) -> np.ndarray:
    """Flag the frames in which a keypoint has jumped away.

    `is_misplaced` flags frames in which it cannot be right. They count against the piece that holds them.
    """
    path = motion.path
    breaks = motion.breaks
    is_in_piece = is_known(path)
    for before, after in breaks:
        is_in_piece[before + 1 : after] = False
    if not is_in_piece.any():
        return is_known(path)
    pieces = _pieces(is_in_piece, breaks)

    frame_worth = np.where(is_misplaced, -1, 1) * _WORTH_OF_A_CYCLE / motion.scale.period
    worth_so_far = np.append(0, np.cumsum(frame_worth))
    worth = worth_so_far[pieces[:, 1]] - worth_so_far[pieces[:, 0]]
    offsets = _offsets(motion, pieces) / motion.scale.size

    has_jumped = is_known(path)
    for start, stop in pieces[_best_chain(offsets, worth)]:
        has_jumped[start:stop] = False
    return has_jumped


def _pieces(is_in_piece: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Return the start and stop of each span of frames with no gap and no break in it."""
    starts, stops = spans_of(is_in_piece).T
    starts = np.union1d(starts, breaks[:, 1])
    stops = np.union1d(stops, breaks[:, 0] + 1)
    return np.column_stack([starts, stops])


def _offsets(motion: Motion, pieces: np.ndarray) -> np.ndarray:
    """Return for each piece the sum of the jumps before it. Over a gap, what is beyond the paw's reach is a jump."""
    last_frames = pieces[:-1, 1] - 1
    first_frames = pieces[1:, 0]
    frames_between = (first_frames - last_frames)[:, np.newaxis]
    moves = motion.path[first_frames] - motion.path[last_frames]

    usual_moves = frames_between * (motion.velocity[last_frames] + motion.velocity[first_frames]) / 2
    reach = motion.reach_within(frames_between)
    share_beyond_reach = 1 - reach / np.maximum(norm(moves)[:, np.newaxis], reach)
    is_break = np.isin(last_frames, motion.breaks[:, 0])[:, np.newaxis]
    jumps = np.where(is_break, moves - usual_moves, moves * share_beyond_reach)
    return np.cumsum(np.pad(jumps, [(1, 0), (0, 0)]), axis=0)


def _best_chain(offsets: np.ndarray, worth: np.ndarray) -> list[int]:
    """Choose the pieces whose summed `worth` most exceeds the jumps from each to the next."""
    gains = np.zeros(len(worth))  # of the best chain that ends in each piece
    previous = np.full(len(worth), -1)
    for piece in range(len(worth)):
        earlier = slice(max(0, piece - _MOST_DROPPED_PIECES), piece)
        jumps = norm(offsets[earlier] - offsets[piece])
        carried = gains[earlier] - jumps.clip(max=_WORST_JUMP)
        may_be_first = earlier.start == 0
        if not may_be_first or carried.max(initial=0) > 0:
            previous[piece] = earlier.start + carried.argmax()
            gains[piece] = carried.max()
        gains[piece] += worth[piece]

    first_of_last = max(0, len(worth) - _MOST_DROPPED_PIECES)
    chain = [first_of_last + int(gains[first_of_last:].argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return chain[::-1]
