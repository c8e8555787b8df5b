import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints import gait_stage, stride_checks
from napari_rodent_vision.footprints.measure.print_geometry import print_axis
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.sightings import Sightings

UNITS = {"fps": 100, "cm_per_px": 0.1}
PLACES = {"RF": 70 - 10j, "LF": 70 + 10j, "RH": -15j, "LH": 15j}
TROT = {"RF": 0, "LF": 0.5, "RH": 0.5, "LH": 0}
CORNERS = np.array([0 - 100j, 900 - 100j, 900 + 100j, 0 + 100j])


def footfalls(phases=TROT, down=24, cycles=12, growth=0.0):
    """A walk along x with cycles of 40 frames and strides of 80 px, which lengthen by `growth` px a cycle."""
    rows = []
    for paw, phase in phases.items():
        for cycle in np.arange(cycles) + phase:
            first_frame = round(40 * cycle) + 1
            place = PLACES[paw] + 80 * cycle + growth * cycle**2 / 2
            rows.append((paw, first_frame, first_frame + down - 1, place.real, place.imag))
    table = pd.DataFrame(rows, columns=["paw", "first_frame", "last_frame", "x", "y"])
    return table.sort_values("first_frame", ignore_index=True)


def trot_tracks(view=lambda places: places, speeding=0.0, on_belt=False):
    """The same trot as tracks, seen through a `view`. With `speeding`, strides lengthen by that share a cycle."""
    cycles = np.arange(440) / 40

    def travel(cycles):
        return 80 * cycles * (1 + speeding * cycles / 2)

    parts = {"nose": travel(cycles) + 85, "tail_base": travel(cycles) - 55}
    for paw, phase in TROT.items():
        step, done = np.divmod(cycles - phase, 1)
        parts[paw] = PLACES[paw] + travel(step + phase + ((done - 0.6) / 0.4).clip(0))
    places = np.column_stack(list(parts.values())) + 0j
    places = view(places - on_belt * (travel(cycles)[:, np.newaxis] - 150))
    return Tracks.from_triples(tuple(parts), np.dstack([places.real, places.imag, np.ones(places.shape)]))


def slanted(places):
    return 500j + 50 + (places / (1 + places.real / 2000)) * np.exp(0.3j)


def rectangle(view=slanted):
    corners = [[corner.real, corner.imag] for corner in view(CORNERS)]
    return {"rectangle": corners, "rectangle_length": 90, "rectangle_width": 20}


def means(result):
    return result.gait.groupby(["paw", "parameter"])["value"].mean()


def test_a_row_per_stride_in_real_units(tmp_path):
    result = footprints.analyze(footfalls(), **UNITS)
    stride = result.strides.query("paw == 'LH'").iloc[0]
    assert stride[["run", "first_frame", "last_frame", "gait", "length_unit"]].tolist() == [1, 1, 40, "trot", "cm"]
    assert stride[["stand", "swing", "stride_length", "speed"]].tolist() == pytest.approx([0.24, 0.16, 8, 20])
    assert means(result)["all", "strides"] == len(result.strides) == 44
    assert "44 of 44" in result.methods_text
    reopened = footprints.load(result.save(tmp_path))
    assert reopened.summary()["Strides"] == "44 of 44 are in the means"


@pytest.mark.parametrize(
    ("gait", "phases", "down"),
    [
        ("pace", {"RF": 0.5, "LF": 0, "RH": 0.5, "LH": 0}, 20),
        ("walk", {"RF": 0.75, "LF": 0.25, "RH": 0.5, "LH": 0}, 28),
        ("run", {"RF": 0.75, "LF": 0.25, "RH": 0.5, "LH": 0}, 14),
        ("gallop", {"RF": 0.5, "LF": 0.75, "RH": 0.25, "LH": 0}, 12),
        ("bound", {"RF": 0.5, "LF": 0.5, "RH": 0, "LH": 0}, 12),
    ],
)
def test_gait_types(gait, phases, down):
    result = footprints.analyze(footfalls(phases, down, cycles=4), **UNITS)
    assert means(result)["all", f"gait_{gait}"] == 100
    assert result.strides.query("paw != 'LH'")["gait"].isna().all()


def test_a_limp_a_stumble_and_a_skipped_step_are_findings():
    table = footfalls()
    table.loc[table["paw"] == "RH", "last_frame"] -= 12
    stumble = pd.DataFrame([("RF", 190, 192, 370, -30)], columns=table.columns)
    skipped = table.index[table["paw"] == "LF"][[5, 6]]
    result = footprints.analyze(pd.concat([table.drop(skipped), stumble]), **UNITS)
    values = means(result)
    assert result.strides["doubtful"].isna().all()
    assert result.quality.verdict == "good"
    assert values["hind", "stand_ratio"] == pytest.approx(0.5)
    assert [values[group, "stand"] for group in ("hind", "left")] == pytest.approx([0.18, 0.24])
    assert values["LF", "stride_length_cv"] > 30 > 1 > values["LH", "stride_length_cv"]


def test_a_simulated_paw_that_misses_a_step_and_is_dragged_is_not_doubted():
    tracks = Walk(lighting="backlit", rest=(0, 0)).tracks()
    triples = tracks.triples.copy()
    lame = triples[:, tracks.names.index("RH")]
    lame[50:85, :2] = np.linspace(lame[50, :2], lame[84, :2], 35)
    result = footprints.analyze(Tracks.from_triples(tracks.names, triples), fps=50)
    longest = result.strides.groupby("paw")["stride_length"].max()
    assert result.strides["doubtful"].isna().all()
    assert longest["RH"] > 1.5 * longest["LH"]


def with_lost_paws(monkeypatch, spans):
    """Let each paw be lost in a span of frames."""

    def find_contacts(result, progress, find=gait_stage.find_contacts):
        is_lost = np.zeros_like(find(result, progress).is_lost)
        for paw, span in spans.items():
            is_lost[span, PAWS.index(paw)] = True
        return Sightings(is_lost, np.zeros_like(is_lost))

    monkeypatch.setattr(gait_stage, "find_contacts", find_contacts)


@pytest.mark.parametrize("seed", range(6))
def test_no_mean_rests_on_a_doubtful_stride(monkeypatch, seed):
    random = np.random.default_rng(seed)
    table = footfalls({"RF": 0.1, "LF": 0.6, "RH": 0.5, "LH": 0}, cycles=20)
    clean = means(footprints.analyze(table, **UNITS))
    row = random.integers(12, 68)
    paw, first_frame = table.loc[row, ["paw", "first_frame"]]
    table.loc[row, ["first_frame", "last_frame", "x", "y"]] += random.integers(4, 12, 4) * [1, -1, 3, 3]
    with_lost_paws(monkeypatch, {paw: slice(first_frame - 3, first_frame + 30)})
    result = footprints.analyze(table, **UNITS)
    assert result.strides["doubtful"].notna().sum() == 2
    counts = ["strides", "doubtful_strides", "step_patterns"]
    change = (means(result) - clean).drop(counts, level="parameter").abs()
    assert means(result).notna().equals(clean.notna())
    is_moved = change > 0.03 * clean.abs()[change.index] + 0.05
    assert change[is_moved].to_dict() == {}


@pytest.mark.parametrize("spans", [dict.fromkeys(PAWS, slice(100, 300)), {"RH": slice(100, 400)}])
def test_many_doubtful_strides_lower_the_verdict(monkeypatch, caught, spans):
    with_lost_paws(monkeypatch, spans)
    result = footprints.analyze(footfalls(), **UNITS)
    assert "lost" in caught(stride_checks.strides_are_seen_well, result.quality).reason
    assert "doubtful stride" in [text.get_text() for text in result.plot("Footfall diagram").legends[0].texts]


def test_two_strides_of_a_paw_are_enough_and_one_is_not(caught):
    assert footprints.analyze(footfalls(cycles=3), **UNITS).quality.verdict == "good"
    caught(stride_checks.strides_are_enough, footprints.analyze(footfalls(cycles=2), **UNITS).quality)


@pytest.mark.parametrize("seed", range(6))
def test_coordinates_that_restart_make_no_stride(seed):
    random = np.random.default_rng(seed)
    table = footfalls(cycles=20)
    camera, along = np.divmod(table["x"] + random.uniform(0, 300), random.uniform(450, 700))
    places = (along + 1j * (table["y"] + 12 * camera)).to_numpy() * np.exp(1j * random.uniform(0, 2 * np.pi))
    result = footprints.analyze(table.assign(x=places.real, y=places.imag), **UNITS)
    values = means(result)
    assert result.strides["doubtful"].notna().sum() == camera.groupby(table["paw"]).agg(np.ptp).sum()
    assert values[:, "stride_length"].tolist() == pytest.approx([8] * 8)
    found = [values["all", "speed"], values["hind", "base_of_support"], values["RF-RH", "print_position"]]
    assert found == pytest.approx([20, 3, 3])
    assert result.quality.verdict == "good"


def test_strides_can_be_limited_to_a_range_of_speeds(caught):
    table = footfalls(growth=8)
    result = footprints.analyze(table, min_speed=25, max_speed=35, **UNITS)
    strides = result.strides
    assert strides["excluded"].isna().equals(strides["speed"].between(25, 35))
    assert means(result)["LH", "stride_length"] == pytest.approx(12, rel=0.05)
    assert means(result)["all", "speed"] == pytest.approx(30, rel=0.05)
    assert "slower than 25 cm/s or faster than 35 cm/s" in result.methods_text
    none_left = footprints.analyze(table, min_speed=90, **UNITS)
    assert "--min-speed" in caught(stride_checks.strides_are_enough, none_left.quality).reason
    with pytest.raises(InputError, match="scale"):
        footprints.analyze(table, min_speed=25, fps=100)
    with pytest.raises(InputError, match="greater than min_speed"):
        footprints.Settings(min_speed=30, max_speed=20)


@pytest.mark.parametrize("on_belt", [False, True])
def test_a_rectangle_corrects_the_perspective_and_gives_the_scale(on_belt):
    tracks = trot_tracks(slanted, on_belt=on_belt)
    result = footprints.analyze(tracks, fps=100, **rectangle())
    values = means(result)
    assert result.strides["stride_length"].to_numpy() == pytest.approx(8, rel=0.05)
    assert [values["all", "speed"], values["hind", "base_of_support"]] == pytest.approx([20, 3], rel=0.04)
    assert result.contacts[["x", "y"]].equals(footprints.analyze(tracks, fps=100).contacts[["x", "y"]])
    assert result.quality.verdict == "good"


def test_a_slanted_view_is_told_from_an_animal_that_speeds_up(caught):
    table = footfalls()
    places = slanted(table[["x", "y"]].to_numpy() @ [1, 1j])
    for source in (trot_tracks(slanted), table.assign(x=places.real, y=places.imag)):
        doubt = caught(stride_checks.camera_is_square, footprints.analyze(source, **UNITS).quality)
        assert "--rectangle" in doubt.reason
    for source in (trot_tracks(speeding=0.08), footfalls(growth=8)):
        assert footprints.analyze(source, **UNITS).quality.reasons == []


def test_memory_grows_linearly_with_the_length():
    tracks = trot_tracks(on_belt=True)
    peaks = []
    for repeats in (4, 16):
        longer = Tracks.from_triples(tracks.names, np.tile(tracks.triples, (repeats, 1, 1)))
        tracemalloc.start()
        footprints.analyze(longer, **UNITS)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 5 * peaks[0]


def remeasured(result, **values):
    return PIPELINE.run(replace(result, settings=result.settings.updated(**values)), PIPELINE.stages[-1:])


@pytest.mark.slow
def test_a_rectangle_corrects_the_shapes_of_prints(walked):
    corners = [[0, 0], [700, 0], [700, 100], [0, 100]]
    stretched = means(remeasured(walked, rectangle=corners, rectangle_length=140, rectangle_width=10))
    factors = (stretched / means(walked))["LH"]
    names = ["stride_length", "print_length", "print_width", "max_contact_area", "print_area"]
    assert factors[names].tolist() == pytest.approx([2, 2, 1, 2, 2], rel=0.02)


@pytest.mark.slow
def test_cut_prints_and_unsure_names_are_doubted(walked):
    assert walked.strides["doubtful"].isna().all()
    edge = walked.contacts.query("paw == 'LH'")["y"].median()
    narrow = remeasured(walked, arena=[[0, 0], [780, 0], [780, edge], [0, edge]]).strides
    assert narrow.query("paw == 'LH'")["doubtful"].str.contains("edge").all()
    assert narrow.query("paw == 'RH'")["doubtful"].isna().all()
    marks = walked.marks.assign(confidence=walked.marks["confidence"].mask(walked.marks["frame"].between(50, 80), 0.2))
    assert "a paw's name is unsure" in set(remeasured(replace(walked, marks=marks)).strides["doubtful"])


def oval(degrees):
    grid = np.add.outer(np.arange(-15, 16), 1j * np.arange(-15, 16)).ravel()
    own = grid * np.exp(-1j * np.radians(degrees))
    inside = grid[(own.real / 12) ** 2 + (own.imag / 5) ** 2 < 1]
    return np.column_stack([inside.real, inside.imag]).astype(int)


def test_a_print_without_toes_points_along_its_long_axis():
    assert print_axis(oval(20), forward=-1, toe_count=5) == pytest.approx(-160, abs=2)
    assert np.isnan(print_axis(np.argwhere(np.ones((9, 9))), forward=1, toe_count=5))


@pytest.mark.slow
def test_a_print_with_toes_points_between_them(walked):
    assert means(walked)[:, "paw_angle"][["RH", "LH"]].tolist() == pytest.approx([0, 0], abs=5)


@pytest.mark.parametrize("mirror", [1, -1])
def test_toes_that_point_outwards_have_a_positive_angle(monkeypatch, mirror):
    def find_contacts(result, progress, find=gait_stage.find_contacts):
        sightings = find(result, progress)
        result.contacts["print_axis_deg"] = mirror * result.contacts["paw"].map({"LH": 20, "RH": -10, "LF": -5})
        return sightings

    monkeypatch.setattr(gait_stage, "find_contacts", find_contacts)
    result = footprints.analyze(trot_tracks(np.conj if mirror < 0 else np.asarray), **UNITS)
    assert means(result)[:, "paw_angle"][["LH", "RH", "LF"]].tolist() == pytest.approx([20, 10, -5], abs=0.5)
