"""The hind and the fore limb as chains of joints, and the names that labs give those."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Chain:
    """`patterns` match each joint's name, best first, and last the toe's. `bend` is 1 for a knee, -1 for an elbow.

    `directions` bound each segment, in degrees for an animal facing right, y down. `shares` are their usual lengths.
    """

    girdle: str
    joints: tuple[str, ...]
    patterns: tuple[tuple[str, ...], ...]
    bend: int
    directions: tuple[tuple[int, int], ...]
    shares: tuple[float, ...]

    @property
    def angles(self) -> list[str]:
        return [f"{joint}_deg" for joint in (*self.joints[1:4], "plm")]

    @property
    def points(self) -> tuple[str, ...]:
        return (*self.joints, "toe")


def _vicon(letters: str) -> str:
    """Match a marker of Vicon's models, which is L or R and three letters."""
    return f"(?<=^[lr]){letters}$"


_FOOT = ("toetip|tiptoe|toes?|digit|finger", _vicon("fin"))
CHAINS = {
    "hind": Chain(
        "hind",
        ("crest", "hip", "knee", "ankle", "mtp"),
        (
            ("iliaccrest|crest|iliac|ilium", "pelvis|lumbar|l5|asis", _vicon("asi")),
            ("hip|(greater)?trochanter", _vicon("(gtr?|tro)")),
            ("knee", _vicon("kne")),
            ("ankle|malleolus", _vicon("ank"), "heel", _vicon("hee")),
            ("mtp|mt5|metatars(al|us|ophalangeal)?", "hindpaw(tao)?", "paw|foot", *_FOOT),
            _FOOT,
        ),
        1,
        ((90, 200), (-15, 110), (55, 230), (-20, 160)),
        (0.17, 0.31, 0.34, 0.18),
    ),
    "fore": Chain(
        "fore",
        ("scapula", "shoulder", "elbow", "wrist", "mcp"),
        (
            ("scapula|uppershoulder",),
            ("lowershoulder", "shoulder", _vicon("sho")),
            ("elbow", _vicon("elb")),
            ("wrist", _vicon("wr[ia]")),
            ("mcp|metacarp(al|us|ophalangeal)?", "(front|fore)paw(tao)?", "paw|hand", *_FOOT),
            _FOOT,
        ),
        -1,
        ((0, 110), (70, 200), (-30, 140), (-30, 190)),
        (0.29, 0.28, 0.31, 0.12),
    ),
}
HIP, KNEE, ANKLE, TOE = 1, 2, 3, 5  # places among a limb's points; in a fore limb, shoulder, elbow, wrist and finger
USUAL_PERIOD = 30.0  # frames per step where there are too few steps to tell: a third of a second at 90 a second
FEWEST_JOINTS = 3  # that make an angle
