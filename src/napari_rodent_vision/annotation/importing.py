"""The annotations of one subject, gathered from a file or a folder in any of the formats."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from napari_rodent_vision.annotation.formats import PICTURE_SUFFIXES, read_pages
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Page, split_stem
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name

_NAMELESS = {"", "labels", "mask", "roiset", "rois", "annotations"}  # names that tell of no particular recording
_MOST_NAMES_LISTED = 6
_MOST_LABELS_LISTED = 12


@dataclass
class Imported:
    """The pages that were found, and what the user should know about them."""

    pages: list[Page] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def load_pages(path: Path, subject: Subject) -> Imported:
    """Return a page per author and frame of `subject`, from a file or from a folder and its subfolders."""
    if not path.exists():
        raise InputError("annotations", f"nothing at '{path}'", "Check the path.")
    imported = _choose_by_name(_every_page(path, subject), subject)

    unknown_labels: set[str] = set()
    known_pages = []
    for page in imported.pages:
        _check_fit(page, subject)
        unknown_labels |= subject.preset.unknown_labels(page)
        renamed = subject.preset.renamed(page)
        is_all_unknown = page.figures and not renamed.figures
        if not is_all_unknown:
            known_pages.append(renamed)

    if unknown_labels:
        classes = ", ".join(subject.preset.patterns)
        labels = ", ".join(sorted(unknown_labels)[:_MOST_LABELS_LISTED])
        if not known_pages:
            raise InputError(f"labels among {classes}", f"only {labels} in '{path}'", "Rename them.")
        imported.warnings.append(f"These labels are none of {classes}, and were left out: {labels}.")
    imported.pages = sorted(_merged(known_pages), key=lambda page: page.frame or 0)
    return imported


def _every_page(path: Path, subject: Subject) -> list[Page]:
    """Read the pages of all files. For a recording, a subfolder names the author of a page that has none."""
    pages = []
    for file in _candidate_files(path):
        is_in_subfolder = file.parent not in (path, path.parent)
        observer = file.parent.name if subject.frame_count and is_in_subfolder else ""
        for page in read_pages(file, subject, is_chosen=path.is_file()):
            signed = replace(page, author=page.author or observer)
            pages.append(_with_frame(signed, subject))
    return pages


def _candidate_files(path: Path) -> list[Path]:
    """Return the files that may hold annotations. A picture beside a JSON file of its name is what was labelled."""
    if path.is_file():
        return [path]
    entries = sorted(path.rglob("*"))
    files = [entry for entry in entries if entry.is_file() and not _is_hidden(entry, path)]
    described = {file.with_suffix("") for file in files if file.suffix.lower() == ".json"}
    candidates = []
    for file in files:
        is_labelled_picture = file.suffix.lower() in PICTURE_SUFFIXES and file.with_suffix("") in described
        if not is_labelled_picture:
            candidates.append(file)
    return candidates


def _is_hidden(file: Path, folder: Path) -> bool:
    return any(part.startswith(".") for part in file.relative_to(folder).parts)


def _with_frame(page: Page, subject: Subject) -> Page:
    """Give a recording's page the frame that its name ends in, unless its file has stated one."""
    if subject.is_picture or page.frame is not None:
        return page
    name = page.name
    frame = None
    if name != subject.file.stem:  # the recording's own name may end in a number too
        name, frame = split_stem(name)
    if frame is None and subject.frame_count == 1:
        frame = 0
    return replace(page, name=name, frame=frame)


def _choose_by_name(pages: list[Page], subject: Subject) -> Imported:
    """Choose the pages of this subject: by its name, or else those of the only name there is."""
    stem = subject.file.stem
    wanted = plain_name(stem)
    if any(plain_name(page.name) == wanted for page in pages):
        fitting_names = {wanted, *_NAMELESS}
        return Imported([page for page in pages if plain_name(page.name) in fitting_names])

    other_names = sorted({page.name for page in pages if plain_name(page.name) not in _NAMELESS})
    if len(other_names) > 1:
        listed = ", ".join(other_names[:_MOST_NAMES_LISTED])
        remedy = "Rename them, or give their file."
        raise InputError(f"annotations named after '{stem}'", f"only those of {listed}", remedy)
    warnings = [f"The annotations are named '{name}', and the input '{stem}'." for name in other_names]
    return Imported(pages, warnings)


def _check_fit(page: Page, subject: Subject) -> None:
    """Refuse a page of another size, or of a frame that the recording does not have."""
    if page.shape and subject.shape and tuple(page.shape) != tuple(subject.shape):
        expected = f"annotations of {_size_in_words(subject.shape)}"
        found = f"{_size_in_words(page.shape)} for '{page.stem}'"
        raise InputError(expected, found, "Annotate the input at its own size.")
    if subject.frame_count is None:
        return
    if page.frame is None or page.frame >= subject.frame_count:
        remedy = "Name each file NAME_FRAME, with frames counted from 0."
        raise InputError(f"a frame from 0 to {subject.frame_count - 1}", f"'{page.stem}'", remedy)


def _size_in_words(shape: tuple[int, ...]) -> str:
    return f"{shape[1]} x {shape[0]} px"


def _merged(pages: list[Page]) -> list[Page]:
    """Join the pages that one author has of one frame, such as a mask and a file of boxes, into the first of them."""
    merged: dict[tuple[str, int | None], Page] = {}
    for page in pages:
        first = merged.setdefault((page.author, page.frame), page)
        if first is not page:
            first.figures += page.figures
    return list(merged.values())
