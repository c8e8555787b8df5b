"""What a spot check's answers come to: shares and errors with their 95 % intervals, and the words for a paper."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.core.spot_check import OF_ONE_RESULT, SPOT_CHECK, Answer, SpotCheck
from napari_rodent_vision.io.table_writing import save_csv

LABELS = {  # of what each kind of question measures
    "stance": "Found stances that are real, and of that paw",
    "moment": "Time on the ground that was found",
    "touch_down": "Touch-down, found less seen",
    "lift_off": "Lift-off, found less seen",
    "joints": "Frames with every joint in its place",
    "cell": "Found cells that are one neuron or cluster each",
    "patch": "Neurons and clusters that were found",
    "neurite": "Traced length that is neurite",
    "line": "Neurite length that was traced",
    "owner": "Neurite length that went to the right cell",
}
ALL_GROUPS = "all together"
FIGURES_FILE = "spot_check.csv"
SHARE = "%"
_COLUMNS = ["measure", "group", "value", "low", "high", "unit", "count", "undecided"]
_ALPHA = 0.05  # of the intervals, and of the warning over all measures together
_SHUFFLES = 2000  # of the groups' names, which finds a p of 0.01 to within a fifth


class Estimate(NamedTuple):
    """A figure with its 95 % interval."""

    value: float
    low: float
    high: float


def share_of(right: np.ndarray, counts: np.ndarray) -> Estimate:
    """Return the percentage right with Wilson's interval, from how many were `right` among each question's `counts`.

    Things in one patch go wrong together, so they count for less than as many questions (Kish's design effect,
    with Korn and Graubard's allowance for its being estimated). Without both right and wrong ones to estimate it from,
    they are taken to share their fate wholly.

    Examples
    --------
    >>> np.round(share_of(np.array([1] * 19 + [0]), np.ones(20))).tolist()
    [95.0, 76.0, 99.0]
    """
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    total = counts.sum()
    share = right.sum() / total
    effect = (counts**2).sum() / total
    if 0 < share < 1:
        effect = max(((right - share * counts) ** 2).sum() / (total * share * (1 - share)), 1)
        if counts.max() > 1 and len(counts) > 1:
            effect *= (_t_quantile(len(counts) - 1) / _t_quantile(np.inf)) ** 2
    low, high = proportion_confint(share * total / effect, total / effect, _ALPHA, "wilson")
    return Estimate(100 * share, 100 * low, 100 * high)


def mean_of(errors: np.ndarray) -> Estimate:
    """Return a mean with the interval of Student's t. One value has none."""
    mean = errors.mean()
    if len(errors) < 2:
        return Estimate(mean, np.nan, np.nan)
    margin = _t_quantile(len(errors) - 1) * errors.std(ddof=1) / np.sqrt(len(errors))
    return Estimate(mean, mean - margin, mean + margin)


def _t_quantile(degrees_of_freedom: float) -> float:
    from scipy import stats  # slow to import

    return float(stats.t.ppf(1 - _ALPHA / 2, degrees_of_freedom))


@dataclass(frozen=True)
class _Measure:
    """The answers to one kind of question that have one unit."""

    label: str
    unit: str
    answers: list[Answer]

    @cached_property
    def table(self) -> pd.DataFrame:
        """`group, value, count` of each answer. The value is NaN where the person could not tell."""
        rows = [(answer.question.group, answer.value, answer.count) for answer in self.answers]
        return pd.DataFrame(rows, columns=["group", "value", "count"]).astype({"value": float})

    def rows(self) -> list[tuple]:
        """Return the figure of all answers and, if there are several groups, that of each."""
        groups = {ALL_GROUPS: self.table}
        if self.table["group"].nunique() > 1:
            groups |= dict(list(self.table.groupby("group")))
        rows = []
        for group, table in groups.items():
            told = _told(table)
            estimate = self._estimate(told["value"].to_numpy(), told["count"].to_numpy())
            rows.append((self.label, group, *estimate, self.unit, told["count"].sum(), table["value"].isna().sum()))
        return rows

    def _estimate(self, values: np.ndarray, counts: np.ndarray) -> Estimate:
        if not len(values):
            return Estimate(np.nan, np.nan, np.nan)
        return share_of(values, counts) if self.unit == SHARE else mean_of(values)

    def p_of_groups(self) -> float:
        """Return how often groups differ this much if their names are shuffled among the questions."""
        told = _told(self.table)
        membership = pd.get_dummies(told["group"]).to_numpy(float)
        if membership.shape[1] < 2:
            return np.nan
        values = told["value"].to_numpy()
        counts = told["count"].to_numpy()
        deviations = values - counts * values.sum() / counts.sum()
        as_drawn = np.arange(len(told))
        shuffled = np.random.default_rng(0).permuted(np.tile(as_drawn, (_SHUFFLES, 1)), axis=1)
        orders = np.vstack([as_drawn, shuffled])
        spreads = ((deviations[orders] @ membership) ** 2 / (counts[orders] @ membership)).sum(axis=1)
        return float(np.mean((spreads > spreads[0]) | np.isclose(spreads, spreads[0])))


def _told(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["value"].notna() & (table["count"] > 0)]


@dataclass(frozen=True)
class SpotFigures:
    """A spot check, beside the `fingerprints` that its recordings' results have now."""

    check: SpotCheck
    fingerprints: dict[str, str]

    @property
    def is_outdated(self) -> bool:
        """Whether what was checked has changed since."""
        return self.check.fingerprints != self.fingerprints

    @cached_property
    def _measures(self) -> list[_Measure]:
        by_kind = defaultdict(list)
        unit_of_kind = {answer.question.kind: answer.unit for answer in self.check.answers if answer.value is not None}
        for answer in self.check.answers:
            kind = answer.question.kind
            unit = unit_of_kind.get(kind, SHARE) if answer.value is None else answer.unit
            by_kind[kind, unit].append(answer)
        measures = []
        for (kind, unit), answers in by_kind.items():
            label = LABELS.get(kind, kind)
            if unit != unit_of_kind.get(kind, unit):  # in a study, some recordings may have no frame rate
                label = label.replace(",", f" in {unit},")
            measures.append(_Measure(label, unit, answers))
            if unit != SHARE:
                sizes = [answer.model_copy(update={"value": answer.value and abs(answer.value)}) for answer in answers]
                measures.append(_Measure(f"{label.partition(',')[0]}, size of the error", unit, sizes))
        return measures

    @cached_property
    def table(self) -> pd.DataFrame:
        """`measure, group, value, low, high, unit`, the `count` of things seen, and the questions left `undecided`."""
        table = pd.DataFrame([row for measure in self._measures for row in measure.rows()], columns=_COLUMNS)
        is_size = table["measure"].str.endswith("size of the error")
        return table.assign(low=table["low"].mask(is_size, table["low"].clip(lower=0)))

    @cached_property
    def by_group(self) -> pd.DataFrame:
        """The same in words, with a row per measure and a column per group."""
        cells: dict[str, dict[str, str]] = defaultdict(dict)
        for row in self.table.itertuples():
            cells[row.group][row.measure] = in_words(row.value, row.low, row.high, row.unit, row.count)
        return pd.DataFrame(cells).fillna("").rename_axis("measure").reset_index()

    @cached_property
    def differing(self) -> list[str]:
        """The measures in which groups differ, with Bonferroni's correction for how many were compared."""
        p_values = pd.Series({measure.label: measure.p_of_groups() for measure in self._measures}, dtype=float).dropna()
        return list(p_values.index[p_values * len(p_values) < _ALPHA])

    @property
    def warnings(self) -> list[str]:
        """What limits the worth of the figures."""
        warnings = []
        if self.differing:
            measures = "; ".join(label.lower() for label in self.differing)
            warnings.append(f"The spot check differs between groups ({measures}), which may bias their comparison.")
        if self.is_outdated:
            changed = "The result has" if OF_ONE_RESULT in self.fingerprints else "The results have"
            warnings.append(f"{changed} changed since the spot check, whose figures are of the earlier state.")
        if not self.check.is_finished:
            warnings.append("The spot check was stopped before its last question.")
        return warnings

    def save(self, folder: Path) -> None:
        """Write the answers, and the table of figures."""
        self.check.save(folder / SPOT_CHECK)
        save_csv(folder / FIGURES_FILE, self.table)

    def lines(self) -> list[str]:
        """Word each figure of all groups together, such as `Traced length that is neurite: 95 % (76 to 99, n = 20)`."""
        return [f"{row['measure']}: {row[ALL_GROUPS]}" for _, row in self.by_group.iterrows()]

    @property
    def text(self) -> str:
        """The sentences for a paper's methods."""
        blind = "" if OF_ONE_RESULT in self.fingerprints else ", blind to animal and group,"
        figures = "; ".join(line[0].lower() + line[1:] for line in self.lines())
        undecided = sum(answer.value is None for answer in self.check.answers)
        but = f", and could not decide {undecided} of them" if undecided else ""
        opening = (
            f"In a spot check, a person{blind} was asked {len(self.check.answers)} questions that were drawn at random "
            f"(seed {self.check.seed}){but}. With 95 % intervals, the figures were these: {figures}."
        )
        return " ".join([opening, *self.warnings])


def in_words(value: float, low: float, high: float, unit: str, count: int) -> str:
    """Word a figure with its interval and what it rests on.

    Examples
    --------
    >>> in_words(95, 76.4, 99.1, "%", 20)
    '95 % (76 to 99, n = 20)'
    """
    if not count:
        return "not seen"
    digits = 0 if unit == SHARE else 1
    interval = f"{low:z.{digits}f} to {high:z.{digits}f}, " if np.isfinite(low) else ""
    return f"{value:z.{digits}f} {unit} ({interval}n = {count})"
