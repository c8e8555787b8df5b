"""Passes over a recording or its masks, cut into chunks of frames that the cores share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames, Sliceable
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.parallel.cores import equal_parts, in_processes, in_threads, in_turn
from napari_rodent_vision.parallel.job import Outcome, Part
from napari_rodent_vision.progress import Progress, tracked

_LONGEST_CHUNK = 512  # frames, about a second of work, of which starting it takes a few hundredths
_SMALLEST_GROUP = 8  # scattered frames that are worth a thread
_MOST_GROUPS = 16  # of scattered frames that the threads share, each of which has to open the file


def chunks_of(frames: Frames, span: range | None = None) -> list[range]:
    """Cut a recording, or a `span` of it, into chunks that start at key frames, so that no frame is decoded twice."""
    span = span or range(len(frames))
    is_whole = len(span) == len(frames)
    longest = _LONGEST_CHUNK if is_whole else _LONGEST_CHUNK // 2  # so that even one crossing is shared
    later_parts = equal_parts(len(span), longest)[1:]
    even_cuts = [span.start + part.start for part in later_parts]
    key_cuts = _nearest_key_frames(frames, even_cuts)
    inner_cuts = {cut for cut in key_cuts if span.start < cut < span.stop}
    edges = [span.start, *sorted(inner_cuts), span.stop]
    return [range(start, stop) for start, stop in pairwise(edges)]


def _nearest_key_frames(frames: Frames, numbers: list[int]) -> list[int]:
    key_frames = frames.key_frames
    halfway = (key_frames[:-1] + key_frames[1:]) / 2
    return key_frames[np.searchsorted(halfway, numbers)].tolist()


def read_chunk(frames: Frames, chunk: range, grey: bool, progress: Progress) -> Iterator[tuple[int, Sliceable]]:
    """Yield a chunk's frames with their numbers. If it is the only one, another core decodes it meanwhile."""
    is_whole = len(chunk) == len(frames)
    pictures = frames.stream(grey) if is_whole else frames.for_slicing(chunk, grey)
    return enumerate(tracked(pictures, len(chunk), "", progress), chunk.start)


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
    answers = share_out(partial(_with_warnings, work, frames), parts, count, task, progress)
    all_warnings = chain.from_iterable(warnings for _, warnings in answers)
    if set(all_warnings) - set(frames.warnings):
        frames.note_damage()
    return [outcome for outcome, _ in answers]


def _with_warnings(
    work: Callable[[Frames, Part, Progress], Outcome], frames: Frames, part: Part, progress: Progress
) -> tuple[Outcome, tuple[str, ...]]:
    """Return a part's outcome and the recording's warnings after it, since a helper reads a copy of the recording."""
    outcome = work(frames, part, progress)
    return outcome, frames.warnings


def masks_of_recording(
    frames: Frames, work: Callable[[Frames, range, Progress], SparseStack], task: str, progress: Progress
) -> SparseStack:
    """Join the masks that `work` finds in each chunk of a recording."""
    chunks = chunks_of(frames)
    chunk_masks = over_recording(frames, work, chunks, len(chunks), task, progress)
    return SparseStack(frames.shape).join(chunk_masks)


def mask_chunks(numbers: list[int]) -> list[list[int]]:
    """Cut the numbers of the frames that masks fill into chunks."""
    parts = equal_parts(len(numbers), _LONGEST_CHUNK)
    return [numbers[part.start : part.stop] for part in parts]


def over_masks(
    work: Callable[..., Outcome], stacks: Sequence[SparseStack], task: str, progress: Progress
) -> list[Outcome]:
    """Return the outcomes of `work(*stacks, progress)` for chunks of the frames that the first stack fills."""

    def stacks_of(chunk: list[int]) -> list[SparseStack]:
        return [stack.only(chunk) for stack in stacks]

    def work_on(chunk_stacks: list[SparseStack], report: Progress) -> Outcome:
        return work(*chunk_stacks, report)

    chunks = mask_chunks(list(stacks[0].filled()))
    return in_processes(work_on, map(stacks_of, chunks), len(chunks), task, progress)


def filled_frames(masks: SparseStack, progress: Progress) -> Iterator[int]:
    """Yield the numbers of the frames that a chunk of masks holds, and report the progress through them."""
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

    def read(group: list[int], report: Progress) -> list[np.ndarray]:
        pictures = tracked(frames.read_many(group, grey), len(group), "", report)
        return [reduce(picture) for picture in pictures]

    groups = _decoding_groups(frames, numbers)
    share_out = in_threads if frames.is_portable else in_turn
    pictures_by_group = share_out(read, groups, len(groups), task, progress)
    return list(chain.from_iterable(pictures_by_group))


def _decoding_groups(frames: Frames, numbers: Sequence[int]) -> list[list[int]]:
    """Group rising frame numbers for the threads. Those that are decoded from the same key frame stay together."""
    key_indices = np.searchsorted(frames.key_frames, numbers, "right")
    group_size = max(_SMALLEST_GROUP, len(numbers) / _MOST_GROUPS)
    groups: list[list[int]] = []
    previous_key_index = None
    for number, key_index in zip(numbers, key_indices, strict=True):
        is_after_full_group = not groups or len(groups[-1]) >= group_size
        if is_after_full_group and key_index != previous_key_index:
            groups.append([])
        groups[-1].append(number)
        previous_key_index = key_index
    return groups


def survey_numbers(frames: Frames, count: int) -> list[int]:
    """Return up to `count` frames that are spread over a recording, and quick to read.

    Each moves back to a key frame that is nearer than the sample before it. In a long video that saves decoding most
    of it for a few pictures.
    """
    evenly_spread = np.array(frames.spread(count))
    key_frames = frames.key_frames
    latest_key = key_frames[np.searchsorted(key_frames, evenly_spread, "right") - 1]
    sample_before = np.append(-1, evenly_spread[:-1])
    return np.where(latest_key > sample_before, latest_key, evenly_spread).tolist()


def still_numbers(frames: Frames, count: int) -> list[int]:
    """Return the frames that a `survey` of `count` keeps as stills."""
    step = math.ceil(count / STILLS)
    return survey_numbers(frames, count)[::step]


def survey(frames: Frames, count: int, task: str, progress: Progress) -> dict[int, np.ndarray]:
    """Return the frames of `survey_numbers` by number, and keep a few as stills for the checks and the report."""
    numbers = survey_numbers(frames, count)
    missing = [number for number in numbers if number not in frames.stills]
    newly_read = read_frames(frames, missing, task, progress)
    pictures = frames.stills | dict(zip(missing, newly_read, strict=True))
    for number in still_numbers(frames, count):
        frames.stills[number] = pictures[number]
    return {number: pictures[number] for number in numbers}
