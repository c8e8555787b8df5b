"""The hind and the fore limb as chains of joints, and the names that labs give those."""

from dataclasses import dataclass

JOINT_COUNT = 5
SEGMENT_COUNT = JOINT_COUNT - 1

# Indices among a limb's points. In a fore limb they are the shoulder, the elbow, the wrist, the knuckle and a finger.
HIP = 1
KNEE = 2
ANKLE = 3
FOOT = 4
TOE = 5  # follows the five joints, if it is marked

FEWEST_JOINTS = 3  # that make an angle
USUAL_PERIOD = 30.0  # frames per step where there are too few steps to tell: a third of a second at 90 a second


@dataclass(frozen=True)
class Chain:
    """One kind of limb, as five joints from the top down and the four segments between them.

    Attributes
    ----------
    girdle : str
        `hind` or `fore`.
    joints : tuple of str
        The names of the five joints.
    patterns : tuple of tuple of str
        For each joint and then the toe, the regular expressions that match its name in a tracker's file, best first.
    bend : int
        1 if the middle joint points forwards as a knee does, and -1 if it points backwards as an elbow does.
    directions : tuple of (int, int)
        The range of each segment's direction, in degrees, for an animal that faces right and with y down.
    shares : tuple of float
        Each segment's usual share of the limb's length.
    """

    girdle: str
    joints: tuple[str, ...]
    patterns: tuple[tuple[str, ...], ...]
    bend: int
    directions: tuple[tuple[int, int], ...]
    shares: tuple[float, ...]

    @property
    def inner_joints(self) -> tuple[str, ...]:
        """The names of the three joints that lie between two segments, and so have an angle."""
        return self.joints[HIP:FOOT]

    @property
    def angles(self) -> list[str]:
        """The columns of the inner joints' angles, and then that of the whole limb's pendulum-like movement."""
        return [f"{name}_deg" for name in (*self.inner_joints, "plm")]

    @property
    def points(self) -> tuple[str, ...]:
        """The names of the five joints and the toe."""
        return (*self.joints, "toe")


def _vicon(letters: str) -> str:
    """Match a marker of Vicon's models, which is L or R and three letters."""
    return f"(?<=^[lr]){letters}$"


_TOE_PATTERNS = ("toetip|tiptoe|toes?|digit|finger", _vicon("fin"))
_HIND_LIMB = Chain(
    girdle="hind",
    joints=("crest", "hip", "knee", "ankle", "mtp"),
    patterns=(
        ("iliaccrest|crest|iliac|ilium", "pelvis|lumbar|l5|asis", _vicon("asi")),
        ("hip|(greater)?trochanter", _vicon("(gtr?|tro)"), "thigh"),
        ("knee", _vicon("kne")),
        ("ankle|malleolus", _vicon("ank"), "heel", _vicon("hee")),
        ("mtp|mt5|metatars(al|us|ophalangeal)?", "knuckle", "hindpaw(tao)?", "paw|foot", *_TOE_PATTERNS),
        _TOE_PATTERNS,
    ),
    bend=1,
    directions=((90, 200), (-15, 110), (55, 230), (-20, 160)),
    shares=(0.17, 0.31, 0.34, 0.18),
)
_FORE_LIMB = Chain(
    girdle="fore",
    joints=("scapula", "shoulder", "elbow", "wrist", "mcp"),
    patterns=(
        ("scapula|uppershoulder",),
        ("lowershoulder", "shoulder", _vicon("sho")),
        ("elbow", _vicon("elb")),
        ("wrist", "(?<!meta)carp(us|al)", _vicon("wr[ia]")),
        ("mcp|metacarp(al|us|ophalangeal)?|knuckle", "(front|fore)paw(tao)?", "paw|hand", *_TOE_PATTERNS),
        _TOE_PATTERNS,
    ),
    bend=-1,
    directions=((0, 110), (70, 200), (-30, 140), (-30, 190)),
    shares=(0.29, 0.28, 0.31, 0.12),
)
CHAINS = {"hind": _HIND_LIMB, "fore": _FORE_LIMB}
