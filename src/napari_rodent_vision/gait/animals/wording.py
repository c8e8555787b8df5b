"""What a result says about the animal that it has measured."""

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.gait.animals.choice import Identity, listed_animals

TOPIC = "animal"  # stands for a stage among a result's notes and methods; it comes before all of them
_MOST_LISTED = 10  # tracks in a sentence
_CHOSEN = "Of the $animal_count animals in the tracks, animal $animal_name was measured."
_LINKED = "Poses that had no track were linked from frame to frame by their distance."
_JOINED = "The tracks $track_names were joined, since they never showed two animals at once."
_SWAPPED_BACK = (
    "In $swapped_frames frames the tracker had given it another animal's name, "
    "which was undone by following its pose from frame to frame."
)


def tell_of_animal(result: Result, identity: Identity) -> None:
    """Add to a result's methods text what was joined or swapped back, and to its notes how to choose another animal."""
    names = identity["names"]
    if identity["untracked"]:
        result.describe(TOPIC, _LINKED)
    if len(names) > 1:
        name = names[identity["number"] - 1]
        result.describe(TOPIC, _CHOSEN, animal_count=len(names), animal_name=name)
        remedy = "To measure another, give its name or number in the setting animal (--animal)."
        result.warn(TOPIC, f"The tracks hold the animals {listed_animals(names)}, and {name} was measured. {remedy}")
    if len(identity["joined"]) > 1:
        result.describe(TOPIC, _JOINED, track_names=_joined_tracks(identity))
    if identity["swapped_frames"]:
        result.describe(TOPIC, _SWAPPED_BACK, swapped_frames=identity["swapped_frames"])


def animal_facts(identity: Identity | None) -> dict[str, str]:
    """Return the summary's line on the animal, if the tracks had several names.

    Examples
    --------
    >>> animal_facts(Identity(names=["black", "white"], number=2, joined=["white"], swapped_frames=0, untracked=False))
    {'Animal': 'white, number 2 of 2'}
    """
    if identity is None:
        return {}
    names = identity["names"]
    number = identity["number"]
    name = names[number - 1]
    facts = [] if name == str(number) else [name]
    facts.append(f"number {number} of {len(names)}" if len(names) > 1 else "the only one")
    if len(identity["joined"]) > 1:
        facts.append(f"joined from {len(identity['joined'])} tracks")
    if identity["swapped_frames"]:
        facts.append(f"swapped back in {identity['swapped_frames']} frames")
    return {"Animal": ", ".join(facts)}


def _joined_tracks(identity: Identity) -> str:
    listed = ", ".join(identity["joined"][:_MOST_LISTED])
    unlisted_count = len(identity["joined"]) - _MOST_LISTED
    return f"{listed} and {unlisted_count} more" if unlisted_count > 0 else listed
