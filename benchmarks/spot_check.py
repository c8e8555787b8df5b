"""How often the spot check's intervals hold the true figure: `python benchmarks/spot_check.py [CHECKS]`.

A simulated walk and a simulated culture get known errors. A simulated person, who knows the truth, answers the
questions of many spot checks of the usual size, each with its own seed.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_rodent_vision import footprints, network
from napari_rodent_vision.core.spot_check import Question
from napari_rodent_vision.core.spot_figures import LABELS
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.edits import REMOVE, SET, Edit, with_edits
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.network.coordinates import nearest_on
from napari_rodent_vision.network.parts import neurons_and_clusters
from napari_rodent_vision.network.review import with_graph
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.review.spot.prompts import Prompt
from napari_rodent_vision.review.spot.quiz import Quiz

FPS = 100
MISSED = 0.15  # share of the stances, the cells and the neurites
INVENTED = 0.12
MOST_SHIFT = 4  # frames


class WalkWatcher:
    """A walk whose stances are missed, invented and mistimed, and a person who knows the true ones."""

    def __init__(self) -> None:
        random = np.random.default_rng(0)
        true = footprints.analyze(Walk(count=12000, lighting="backlit", rest=(0, 0), fps=FPS).tracks(0.1), fps=FPS)
        self.stances = true.timeline().stances
        edits = []
        for paw, first, last in self.stances[8:-8].itertuples(index=False):
            edits.append(Edit(REMOVE, paw, first, last))
            if random.random() > MISSED:
                edits.append(Edit(SET, paw, first + random.integers(-1, MOST_SHIFT), last - random.integers(0, 3)))
            if random.random() < INVENTED:
                edits.append(Edit(SET, paw, last + 3, last + 5))
        self.result = PIPELINE.run(replace(true, edits=with_edits(None, edits)), PIPELINE.stages[-1:])
        self.stance_at = self._by_frame(self.stances)

    def _by_frame(self, stances: pd.DataFrame) -> np.ndarray:
        """Return the row of each paw's stance in each frame, or -1."""
        rows = np.full((self.result.frame_count, len(PAWS)), -1)
        for row, paw, first, last in stances.itertuples():
            rows[first : last + 1, PAWS.index(paw)] = row
        return rows

    def _true_stance(self, paw: str, frame: int) -> int:
        return self.stance_at[frame, PAWS.index(paw)]

    def reply(self, question: Question, prompt: Prompt) -> int | None:
        """Answer a prompt, or return None if it cannot be."""
        if prompt.takes == "yes or no":
            return int(self._true_stance(question.paw, question.frame) >= 0)
        is_landing = question.kind == "touch_down"
        row = self._true_stance(question.paw, question.frame + (2 if is_landing else 0))
        if row < 0:
            return None
        return self.stances.loc[row, "first_frame" if is_landing else "last_frame"] - question.first_shown

    def truth(self) -> dict[str, float]:
        """Return the true figure of each kind of question."""
        found = self.result.contacts.loc[self.result.strides["contact"], ["paw", "first_frame", "last_frame"]]
        rows = [self._true_stance(paw, (first + last) // 2) for paw, first, last in found.itertuples(index=False)]
        is_real = np.array(rows) >= 0
        frames = ["first_frame", "last_frame"]
        errors = (found[frames].to_numpy() - self.stances.iloc[rows][frames].to_numpy())[is_real]
        is_found = self._by_frame(self.result.timeline().stances) >= 0
        touch_down, lift_off = 1000 / FPS * errors.mean(axis=0)
        shares = {"stance": 100 * is_real.mean(), "moment": 100 * is_found[self.stance_at >= 0].mean()}
        return shares | {"touch_down": touch_down, "lift_off": lift_off}


class CultureWatcher:
    """A culture of which cells and neurites are missed in whole regions, and others are invented."""

    def __init__(self) -> None:
        random = np.random.default_rng(0)
        true = network.analyze(simulate_culture(1920, electrodes=False).image)
        self.cells = neurons_and_clusters(true.cells).assign(is_real=lambda cells: random.random(len(cells)) > INVENTED)
        self.cells["is_found"] = ~self._is_missed(self.cells[["x", "y"]].to_numpy(), random)
        self.edges = pd.DataFrame([edge for *_, edge in true.graph.edges(data=True)])
        self.edges["is_real"] = random.random(len(self.edges)) > INVENTED
        self.edges["is_found"] = ~self._is_missed(np.array([path[0] for path in self.edges["path"]]), random)

        graph = true.graph.copy()
        missed_edges = set(self.edges["edge"][~self.edges["is_found"]])
        graph.remove_edges_from([edge[:3] for edge in graph.edges(keys=True, data="edge") if edge[3] in missed_edges])
        for cell in self.cells["cell"][~self.cells["is_found"]]:
            graph.nodes[cell]["kind"] = "junction"
        self.result = with_graph(true, graph)

        real = self.edges[self.edges["is_real"]]
        self._starts = np.concatenate([path[:-1] for path in real["path"]]) @ [1, 1j]
        self._ends = np.concatenate([path[1:] for path in real["path"]]) @ [1, 1j]
        self._is_step_found = np.repeat(real["is_found"].to_numpy(), real["path"].map(len) - 1)

    @staticmethod
    def _is_missed(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Miss half of the things by themselves, and half together with their neighbours, as under a smudge."""
        is_smudged = random.random((15, 15)) < MISSED / 2
        columns, rows = (points // 128).astype(int).T
        return is_smudged[rows, columns] | (random.random(len(points)) < MISSED / 2)

    def reply(self, question: Question, prompt: Prompt) -> int | None:
        """Answer a prompt, or return None if it cannot be."""
        if question.kind == "cell":
            return int(self.cells.set_index("cell").loc[question.cell, "is_real"])
        if question.kind == "neurite":
            found = self.edges[self.edges["is_found"]]
            return int(found["is_real"].iloc[nearest_on(list(found["path"]), np.array([question.x, question.y])).path])
        if question.kind == "owner":
            return None
        is_found = self._in_patch(question) if question.kind == "patch" else self._across_line(question)
        return int(is_found.sum()) if prompt.text.startswith("Of those") else len(is_found)

    def _in_patch(self, patch: Question) -> np.ndarray:
        offsets = np.abs(self.cells[["x", "y"]].to_numpy() - (patch.x, patch.y))
        is_inside = (offsets < (patch.width / 2, patch.height / 2)).all(axis=1)
        return self.cells["is_found"][is_inside & self.cells["is_real"]].to_numpy()

    def _across_line(self, line: Question) -> np.ndarray:
        middle = complex(line.x, line.y)
        span = complex(line.width, line.height)
        starts = (self._starts - middle) / span
        ends = (self._ends - middle) / span
        crosses = (starts.imag < 0) != (ends.imag < 0)
        shares = starts.imag[crosses] / (starts.imag - ends.imag)[crosses]
        along = starts.real[crosses] + shares * (ends.real - starts.real)[crosses]
        return self._is_step_found[crosses][np.abs(along) < 0.5]

    def truth(self) -> dict[str, float]:
        """Return the true figure of each kind of question."""
        cells = self.cells
        edges = self.edges
        right_cells = (cells["is_real"] & cells["is_found"]).sum()
        right_length = edges["length"][edges["is_real"] & edges["is_found"]].sum()
        return {
            "cell": 100 * right_cells / cells["is_found"].sum(),
            "patch": 100 * right_cells / cells["is_real"].sum(),
            "neurite": 100 * right_length / edges["length"][edges["is_found"]].sum(),
            "line": 100 * right_length / edges["length"][edges["is_real"]].sum(),
        }


def coverage(watcher: WalkWatcher | CultureWatcher, checks: int) -> pd.DataFrame:
    """Return for each measure the true figure, the mean of those found, and the share of the intervals that hold it."""
    figures = defaultdict(list)
    truth = watcher.truth()
    for seed in range(checks):
        quiz = Quiz.of_result(watcher.result, seed=seed)
        while quiz.prompt is not None:
            reply = watcher.reply(quiz.question, quiz.prompt)
            quiz.skip() if reply is None else quiz.reply(reply)
        table = quiz.figures.table.set_index("measure")
        for kind, true in truth.items():
            row = table.loc[LABELS[kind]]
            figures[kind].append((true, row["value"], row["low"] <= true <= row["high"]))
    means = {LABELS[kind]: np.mean(rows, axis=0) for kind, rows in figures.items()}
    return pd.DataFrame(means, index=["true", "found", "covered"]).T


if __name__ == "__main__":
    check_count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print(pd.concat([coverage(watcher(), check_count) for watcher in (WalkWatcher, CultureWatcher)]).round(3))
