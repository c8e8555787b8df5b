"""Settings that are worked out once for a plate, so that a dose which kills the cells cannot change the method."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median, mode
from typing import Any

from napari_rodent_vision.core.source import Source
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.sheet import Entry

Run = Callable[[Callable[..., Outcome], list[tuple]], list[Outcome]]  # calls some work with each job's arguments
Survey = dict[str, Any]  # the `settings` that a plate's fields have shown, and the hashes of the `files` looked at
_FIELDS = 6  # that are looked at; one or two that are odd do not move their median


def surveyed(entries: Sequence[Entry], earlier: Survey | None, run: Run) -> Survey:
    """Return what some fields, spread over the `entries`, show. The `earlier` survey holds while they are the same."""
    if earlier and earlier.get("settings") and earlier.get("files"):
        same_files = [entry for entry in entries if entry.file in earlier["files"]]
        if _fingerprints(same_files) == earlier["files"]:
            return earlier
    chosen = [entries[index] for index in evenly_spread(list(range(len(entries))), _FIELDS)]
    votes = defaultdict(list)
    for outcome in run(survey_entry, [(entry,) for entry in chosen]):
        for name, value in outcome.settings.items():
            if value is not None:
                votes[name].append(value)
    settings = {name: round(median(own), 1) if isinstance(own[0], float) else mode(own) for name, own in votes.items()}
    return {"settings": settings, "files": _fingerprints(chosen)}


def _fingerprints(entries: Sequence[Entry]) -> dict[str, Any]:
    """Return what a survey of some fields depends on: their content, and the settings that the user has chosen."""
    fingerprints = {}
    for entry in entries:
        settings = entry.settings
        chosen = settings.chosen_values()
        unlisted = sorted(chosen.keys() - settings.listed_files().keys() - {"plane"})
        fingerprints[entry.file] = [Source.of(entry.path).digest(), *(f"{name}={chosen[name]}" for name in unlisted)]
    return fingerprints


def survey_entry(entry: Entry) -> Outcome:
    """Return the settings that one field shows. One that goes wrong shows none, and fails later in its own row."""
    assert entry.analysis.fields is not None
    with suppress(Exception):
        return Outcome("surveyed", settings=entry.analysis.fields().survey(entry.path, entry.settings))
    return Outcome("not surveyed")


def measured_alike(entry: Entry, settings: Mapping[str, Any]) -> Entry:
    """Give a row those of a survey's settings that the user has not chosen."""
    chosen = entry.settings.chosen_values()
    return replace(
        entry,
        settings=entry.settings.updated(**{name: value for name, value in settings.items() if name not in chosen}),
    )


def in_words(entries: Sequence[Entry]) -> str:
    """Say how the fields of one plate are measured."""
    values = entries[0].settings.values()
    sizes = {entry.settings.values()["soma_size"] for entry in entries}
    parts = [f"{role} in {values[role]}" for role in ("neurites", "nuclei") if values[role] not in (None, "none")]
    if values["nuclei"] == "none":
        parts.append("no nuclear stain")
    if sizes == {None}:
        return ", ".join([*parts, "no size of the somata, since no cell was found to take it from"])
    return ", ".join([*parts, f"somata of {' or '.join(f'{size:g}' for size in sorted(filter(None, sizes)))} px"])
