"""The parts of which captions are made: how many there were, and what was tested."""

from collections.abc import Iterable

import pandas as pd

from napari_rodent_vision.core.report import counted
from napari_rodent_vision.study.comparisons import LINEAR, MIXED
from napari_rodent_vision.study.design import BETWEEN_GROUPS, OVER_TIME, VISIT
from napari_rodent_vision.study.figures.style import Look
from napari_rodent_vision.study.statistics import EXPLORATORY, PRIMARY

_LEAST_P = 0.001  # that is written out
_MOST_LISTED = 6  # comparisons whose p a caption gives; more would bury it


def listed(words: Iterable[str]) -> str:
    """Join words as a sentence does.

    Examples
    --------
    >>> listed(["hip", "knee", "ankle"])
    'hip, knee and ankle'
    """
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def p_text(p: float) -> str:
    """Word a p-value.

    Examples
    --------
    >>> p_text(0.0312), p_text(2e-5)
    ('p = 0.031', 'p < 0.001')
    """
    return f"p < {_LEAST_P}" if p < _LEAST_P else f"p = {p:#.2g}"


def sample_sizes(look: Look, table: pd.DataFrame) -> str:
    """Say how many animals of each group a table has, and how many strides or cells are behind them."""
    noun = look.findings.noun
    visits = table[VISIT].drop_duplicates().astype(str)
    behind = look.findings.counts.drop(columns="recordings", errors="ignore")
    parts = []
    for group in look.shown(visits).groups:
        of_group = visits[visits["group"] == group]
        count = of_group["animal"].nunique()
        words = counted(count, noun)
        per_time = of_group.groupby("timepoint").size()
        details = [] if per_time.min() == count else [f"{range_text(per_time)} at each time point"]
        totals = behind.reindex(pd.MultiIndex.from_frame(of_group)).sum()
        details += [f"{total:.0f} {name}" for name, total in totals.items() if total]
        if group:
            words += f" for {group}"
        parts.append(f"{words} ({', '.join(details)})" if details else words)
    return f"n = {listed(parts)}."


def range_text(counts: pd.Series) -> str:
    """Word some counts as one number, or as the least and the greatest."""
    return str(counts.min()) if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"


def comparison_name(test: pd.Series) -> str:
    """Word a row of a table of tests, such as "injured against sham at day 7"."""
    if test["test"] == BETWEEN_GROUPS:
        return f"{test['group']} against {test['against']}" + (f" at {test['timepoint']}" if test["timepoint"] else "")
    if test["test"] == OVER_TIME:
        return f"{test['timepoint']} against {test['against']}" + (f" in {test['group']}" if test["group"] else "")
    return test["test"].replace(" x ", " × ")


def main_comparisons(tests: pd.DataFrame) -> pd.DataFrame:
    """Return the tests that figures show: those between groups or, with one group, over time."""
    plain = tests[~tests["speed_corrected"].astype(bool)] if "speed_corrected" in tests else tests
    between_groups = plain[plain["test"] == BETWEEN_GROUPS]
    return between_groups if len(between_groups) else plain[plain["test"] == OVER_TIME]


def test_names(tests: pd.DataFrame) -> str:
    """Name the methods of some rows of `statistics.csv`."""
    methods = [f"{method} with robust errors" if method in (MIXED, LINEAR) else method for method in tests["method"]]
    return " or ".join(filter(None, dict.fromkeys(methods))) or "see the methods"


def adjustment(tests: pd.DataFrame) -> str:
    """Say in which families some rows of `statistics.csv` were adjusted."""
    outcomes = [PRIMARY if outcome == PRIMARY else EXPLORATORY for outcome in tests["outcome"]]
    families = listed(f"among the {outcome} outcomes" for outcome in dict.fromkeys(outcomes))
    return f"p is two-sided, and adjusted for the false discovery rate {families}."


def tests_text(tests: pd.DataFrame) -> str:
    """Give the tests of one parameter, with their adjusted p."""
    tested = tests[tests["p"].notna() & ~tests["speed_corrected"].astype(bool)]
    compared = main_comparisons(tests).dropna(subset="p")
    overall = tested[~tested["test"].isin([BETWEEN_GROUPS, OVER_TIME])]
    sentences = []
    if len(overall):
        sentences.append(f"ANOVA-type test in a {test_names(overall)}: {_results(overall)}.")
    if 0 < len(compared) <= _MOST_LISTED:
        names = test_names(compared)
        sentences.append(f"{names[0].upper()}{names[1:]}: {_results(compared)}.")
    elif len(compared):
        sentences.append(f"Each was compared with {compared['against'].iloc[0]} ({test_names(compared)}).")
    return " ".join(sentences) or "No test was made."


def _results(tests: pd.DataFrame) -> str:
    return "; ".join(f"{comparison_name(test)}, {p_text(test['p_adjusted'])}" for _, test in tests.iterrows())
