"""Passes over a recording or its masks, cut into stretches that the cores share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames, Sliceable
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.parallel.cores import Outcome, Part, equal_parts, in_processes, in_threads, in_turn
from napari_rodent_vision.progress import Progress, tracked

_STRETCH = 512  # frames at most, about a second of work, of which starting it takes a few hundredths
_READ_TOGETHER = 8  # scattered frames that are worth a thread, at the least
_READERS = 16  # groups of scattered frames that the threads share, each of which has to open the file


def stretches_of(frames: Frames, span: range | None = None) -> list[range]:
    """Cut a recording, or a `span` of it, at key frames, so that no frame is decoded twice."""
    span, keys = span or range(len(frames)), frames.key_frames
    longest = _STRETCH if len(span) == len(frames) else _STRETCH // 2  # so that even one crossing is shared
    wanted = [span.start + part.start for part in equal_parts(len(span), longest)[1:]]
    cuts = set(keys[np.searchsorted((keys[:-1] + keys[1:]) / 2, wanted)].tolist())  # the nearest to each
    edges = [span.start, *sorted(cut for cut in cuts if span.start < cut < span.stop), span.stop]
    return [range(start, stop) for start, stop in pairwise(edges)]


def read_stretch(frames: Frames, stretch: range, grey: bool, progress: Progress) -> Iterator[tuple[int, Sliceable]]:
    """Yield a stretch's frames with their numbers. If it is the only one, another core decodes it meanwhile."""
    pictures = frames.stream(grey) if len(stretch) == len(frames) else frames.for_slicing(stretch, grey)
    return enumerate(tracked(pictures, len(stretch), "", progress), stretch.start)


def over_recording(
    frames: Frames,
    work: Callable[[Frames, Part, Progress], Outcome],
    parts: Iterable[Part],
    count: int,
    task: str,
    progress: Progress,
) -> list[Outcome]:
    """Return the outcomes of `count` parts of a pass over a recording, which learns of any damage that they meet."""
    share_out = in_processes if frames.is_portable else in_turn
    outcomes = share_out(partial(_with_warnings, work, frames), parts, count, task, progress)
    if any(set(warnings) - set(frames.warnings) for _, warnings in outcomes):
        frames.note_damage()
    return [outcome for outcome, _ in outcomes]


def _with_warnings(
    work: Callable[[Frames, Part, Progress], Outcome], frames: Frames, part: Part, progress: Progress
) -> tuple[Outcome, tuple[str, ...]]:
    return work(frames, part, progress), frames.warnings


def masks_of_recording(
    frames: Frames, work: Callable[[Frames, range, Progress], SparseStack], task: str, progress: Progress
) -> SparseStack:
    """Join the masks that `work` finds in each stretch of a recording."""
    parts = stretches_of(frames)
    return SparseStack(frames.shape).join(over_recording(frames, work, parts, len(parts), task, progress))


def mask_stretches(numbers: list[int]) -> list[list[int]]:
    """Cut the numbers of the frames that masks fill into stretches."""
    return [numbers[cut.start : cut.stop] for cut in equal_parts(len(numbers), _STRETCH)]


def over_masks(
    work: Callable[..., Outcome], stacks: Sequence[SparseStack], task: str, progress: Progress
) -> list[Outcome]:
    """Return the outcomes of `work(*stacks, progress)` for stretches of the frames that the first stack fills."""
    cuts = mask_stretches(list(stacks[0].filled()))
    parts = ([stack.only(numbers) for stack in stacks] for numbers in cuts)
    return in_processes(lambda own, report: work(*own, report), parts, len(cuts), task, progress)


def filled_frames(masks: SparseStack, progress: Progress) -> Iterator[int]:
    """Yield the numbers of the frames that a part of such a pass holds."""
    numbers = list(masks.filled())
    return tracked(numbers, len(numbers), "", progress)


def read_frames(
    frames: Frames,
    numbers: Sequence[int],
    task: str,
    progress: Progress,
    grey: bool = False,
    reduce: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> list[np.ndarray]:
    """Return the frames with some rising `numbers`, or what each is reduced to, decoding on all cores."""
    groups, keys = list[list[int]](), np.searchsorted(frames.key_frames, numbers, "right")
    together = max(_READ_TOGETHER, len(numbers) / _READERS)
    for index, number in enumerate(numbers):
        if not index or (len(groups[-1]) >= together and keys[index] != keys[index - 1]):
            groups.append([])
        groups[-1].append(number)

    def read(group: list[int], report: Progress) -> list[np.ndarray]:
        return [reduce(frame) for frame in tracked(frames.these(group, grey), len(group), "", report)]

    share_out = in_threads if frames.is_portable else in_turn
    return list(chain.from_iterable(share_out(read, groups, len(groups), task, progress)))


def survey_numbers(frames: Frames, count: int) -> list[int]:
    """Return up to `count` frames that are spread over a recording, and quick to read.

    Each moves back to a key frame that is nearer than the sample before it. In a long video that saves decoding most
    of it for a few pictures.
    """
    spread, keys = np.array(frames.spread(count)), frames.key_frames
    latest_key = keys[np.searchsorted(keys, spread, "right") - 1]
    return np.where(latest_key > np.append(-1, spread[:-1]), latest_key, spread).tolist()


def still_numbers(frames: Frames, count: int) -> list[int]:
    """Return the frames that `survey` keeps."""
    return survey_numbers(frames, count)[:: -(-count // STILLS)]


def survey(frames: Frames, count: int, task: str, progress: Progress) -> dict[int, np.ndarray]:
    """Return the frames of `survey_numbers`, and keep a few as stills for the checks and the report."""
    numbers = survey_numbers(frames, count)
    missing = [number for number in numbers if number not in frames.stills]
    known = frames.stills | dict(zip(missing, read_frames(frames, missing, task, progress), strict=True))
    frames.stills.update({number: known[number] for number in still_numbers(frames, count)})
    return {number: known[number] for number in numbers}
