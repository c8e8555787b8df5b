import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.data.series import Clock
from napari_rodent_vision.footprints.measure.gait import sciatic_index
from napari_rodent_vision.footprints.measure.posture import classify


def export(path, direction=1, unit="cm", scale=1):
    """A trot at 100 frames/s: cycles of 20 frames with 12 on the glass, and strides of 8 cm. RH is half as bright."""
    table = pd.DataFrame({"Frame": range(1, 111), "Time": np.arange(110) / 100})
    for paw, (start, x, y) in {"RF": (2, 5, 3), "LH": (4, 0, 1), "LF": (12, 9, 2), "RH": (14, 4, 4)}.items():
        step, phase = np.divmod(np.arange(110) - start, 20)
        down = np.where((phase < 12) & (step >= 0) & (step < 4), 1, np.nan)
        table[f"{paw}_X_({unit})"] = (50 + direction * (x + 8 * step)) * down * scale
        table[f"{paw}_Y_({unit})"] = y * down * scale
        table[f"{paw}_PrintArea_({unit}²)"] = np.where(phase == 3, 2, 1) * down * scale**2
        table[f"{paw}_MeanIntensity"] = (50 if paw == "RH" else 100) * down
        table[f"{paw}_MaxIntensity"] = np.where(phase == 6, 200, 150) * down
    table.to_excel(path, index=False) if path.suffix == ".xlsx" else table.to_csv(path, index=False, na_rep="-")
    return path


EXPECTED = {
    ("RF", "stand"): 0.12,
    ("RF", "stand_sd"): 0,
    ("LH", "swing"): 0.08,
    ("LH", "step_cycle"): 0.2,
    ("LF", "duty_cycle"): 60,
    ("RH", "stride_length"): 8,
    ("RH", "swing_speed"): 100,
    ("RF", "max_contact_area"): 2,
    ("RF", "max_contact_at"): 25,
    ("RF", "max_intensity_at"): 50,
    ("RF", "initial_dual_stance"): 0.02,
    ("RF", "terminal_dual_stance"): 0.02,
    ("RF", "single_stance"): 0.08,
    ("fore", "base_of_support"): 1,
    ("hind", "base_of_support"): 3,
    ("RF-RH", "print_position"): 1,
    ("all", "cadence"): 15 / 0.72,
    ("RF-LH", "coupling"): 10,
    ("LH-RF", "coupling"): 90,
    ("RF-LH", "coupling_r"): 1,
    ("RF-RH", "phase_dispersion"): 60,
    ("all", "support_diagonal"): 60,
    ("all", "support_three"): 40,
    ("all", "step_pattern_ab"): 100,
    ("all", "regularity_index"): 100,
    ("hind", "temporal_symmetry"): 0.5,
    ("hind", "spatial_symmetry"): 0.5,
    ("hind", "step_width"): 3,
    ("hind", "duty_factor_imbalance"): 0,
    ("hind", "ipsilateral_intensity_walking"): 100 / 3,
}


@pytest.mark.parametrize(
    ("name", "options"), [("run.xlsx", {}), ("run.csv", {"direction": -1, "unit": "mm", "scale": 10})]
)
def test_parameters_of_a_known_trot(tmp_path, name, options):
    result = footprints.analyze(export(tmp_path / name, **options))
    values = result.gait.set_index(["paw", "parameter"])["value"]
    assert {key: values[key] for key in EXPECTED} == pytest.approx(EXPECTED, abs=1e-9)
    assert np.isnan(values["RH", "toe_spread"])
    assert footprints.load(result.save(tmp_path / "out")).summary() == result.summary()


def test_the_injured_side_is_a_setting(tmp_path):
    gait = footprints.analyze(export(tmp_path / "run.csv"), injured_side="left").gait
    assert gait["value"].iloc[-1] == pytest.approx(200 / 3)


def test_another_table_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="CatWalk"):
        footprints.analyze(tmp_path / "a.csv")


def test_parameters_from_video_match_the_simulation(walk, walked):
    means = walked.gait.groupby(["parameter", "unit"])["value"].mean()
    assert means["stride_length", "cm"] == pytest.approx(0.1 * walk.stride, rel=0.02)
    assert means["duty_cycle", "%"] == pytest.approx(62, abs=3)
    assert means["speed", "cm/s"] == pytest.approx(0.1 * 1.8 * walk.length, rel=0.03)
    assert means["base_of_support", "cm"] == pytest.approx(0.1 * 0.19 * walk.length, rel=0.05)
    assert means["toe_spread", "cm"] == pytest.approx(0.1 * 0.11 * np.sin(np.radians(80)) * walk.length, rel=0.05)
    assert means["sciatic_functional_index", "index"] == pytest.approx(-8.8, abs=5)


def test_units_are_not_guessed_and_runs_have_limits(walk_frames):
    result = footprints.analyze(walk_frames, max_run_duration=1, compliant_only=True)
    assert result.runs["compliant"].tolist() == [False]
    assert set(result.gait["run"]) == {0}
    assert any("no compliant run" in warning for warning in result.warnings)
    assert {"frames", "px", "px/frame"} <= set(footprints.analyze(walk_frames).gait["unit"])


def test_sciatic_index():
    normal = {"print_length": 2, "toe_spread": 2, "intermediate_toe_spread": 1}
    injured = {"print_length": 3, "toe_spread": 1, "intermediate_toe_spread": 0.5}
    assert sciatic_index(injured, normal) == pytest.approx(-19.15 - 54.75 - 6.65 - 8.8)


def test_rearing_and_sitting():
    frames = np.arange(90)
    body = pd.DataFrame(
        {"x": 0.0, "mid_x": 0.0, "mid_y": 0.0, "whole": True, "length_px": np.where(frames < 30, 70, 100)}
    )
    paws = pd.DataFrame(
        [(f, "RH", 0) for f in frames] + [(f, "RF", 1) for f in frames[30:]], columns=["frame", "paw", "contact"]
    )
    postures = classify(body, paws, frames >= 60, Clock.of(90, None, 30), 100, footprints.Settings().gait)
    assert postures[[15, 45, 75]].tolist() == ["rearing", "standing", "sitting"]
