"""Keypoints as labs name them, in one view and in several."""

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.joint_names import find_limbs
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.limb.simulate import Stride

WALK = Walk(count=130, rest=(0, 0), fps=100).tracks()
LEGS = ("front_right", "front_left", "back_right", "back_left")
MODEL_ZOO = " ".join(f"{leg}_{joint}" for leg in LEGS for joint in ("thai", "knee", "paw"))


def matched(names, given=None):
    names = names.split()
    match = match_paws(Tracks.of_names(names), given)
    return " ".join(names[part] for part in (*match.paws, match.nose, match.tail) if part is not None)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("wanted", "others"),
    [
        ("RF LF RB LB nose", "side_nose side_RF side_LF side_RB side_LB side_tail"),
        ("FR FL HR HL", "TL TR BL BR"),
        ("FR FL BR BL", "spine"),
        ("b_RF b_LF b_RH b_LH b_nose", "s_nose s_RF s_RH"),
        ("R_FL L_FL R_HL L_HL tail_base", "tail tail_tip"),
        ("RFP LFP RHP LHP snout tailbase", "LEar REar"),
        ("HandR HandL FootR FootL Snout Tail(base)", "WristR WristL AnkleR AnkleL Tail(mid) SpineF"),
        ("ForepawToeR ForepawToeL HindpawToeR HindpawToeL", "ForepawKneeR ForepawAnkleR HindpawAnkleL"),
        ("rigth_front_paw left_font_paw right_hind_toes left_hind_toes", "front_left_corner"),
        ("front_right_paw front_left_paw back_right_paw back_left_paw nose tail_base", MODEL_ZOO + " back_base"),
        ("RF_cam2 LF_cam2 RH_cam2 LH_cam2 nose_cam2", "RF_cam1 RH_cam1 nose_cam1 tail_cam1"),
        (
            "d-front-right d-front-left d-back-right d-back-left d-tail-base",
            "l-front-toe-tip r-front-toe-tip l-back-toe_tip r-back-toe_tip l-tail-base r-nose",
        ),
    ],
)
def test_the_paws_and_the_ends_of_one_view_are_found_in_any_order(wanted, others, seed):
    names = np.random.default_rng(seed).permutation(f"{wanted} {others}".split())
    assert matched(" ".join(names)) == wanted


def test_a_nose_in_another_view_is_left_out_though_its_name_does_not_tell():
    position = WALK.position.copy()
    position[:, 4, 1] -= 300
    match = match_paws(Tracks(WALK.names, position, WALK.confidence), None)
    assert (match.nose, match.tail) == (None, 5)


@pytest.mark.parametrize("given", ["a,b,c,d", "rat/A, rat/B, rat/C, rat/D"])
@pytest.mark.parametrize("names", ["a b c d", "rat/a rat/b rat/c rat/d"])
def test_names_are_given_with_or_without_their_animal(names, given):
    assert matched(names, given) == names
    (found,) = find_limbs(names.split(), CHAINS["hind"], f"-,{given}")
    assert found.parts == [None, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("names", "girdle", "limbs"),
    [
        ("f_foot f_elbow f_sholder", "fore", ["-, f_sholder, f_elbow, -, f_foot"]),
        ("illiac_crest hip knee ancle chest", "hind", ["illiac_crest, hip, knee, ancle, -"]),
        ("LB_hip LB_knee LB_ankel LF_paw", "hind", ["-, LB_hip, LB_knee, LB_ankel, -"]),
        ("hip knee ankle paw_bottom", "hind", ["-, hip, knee, ankle, -"]),
        ("hip_cam1 knee_cam1 ankle_cam1 mtp_cam2", "hind", ["-, hip_cam1, knee_cam1, ankle_cam1, -"]),
        ("top_hip top_knee top_ankle side_hip side_knee side_ankle", "hind", ["-, side_hip, side_knee, side_ankle, -"]),
        ("hip knee_lateral ankle", "hind", ["-, hip, knee_lateral, ankle, -"]),
        (MODEL_ZOO, "hind", [f"-, back_{s}_thai, back_{s}_knee, -, back_{s}_paw" for s in ("left", "right")]),
        (MODEL_ZOO, "fore", [f"-, front_{s}_thai, front_{s}_knee, -, front_{s}_paw" for s in ("left", "right")]),
    ],
)
def test_the_joints_of_one_view_are_found(names, girdle, limbs):
    found = find_limbs(names.split(), CHAINS[girdle], None)
    assert [one.listed(names.split()) for one in found] == limbs


def test_tracks_of_a_fore_limb_alone_need_no_setting(tmp_path):
    stride = Stride(count=130).tracks()
    result = limb.analyze(Tracks(CHAINS["fore"].joints, stride.position, stride.confidence))
    assert "elbow_deg" in result.joints
    assert "of the fore limb" in result.methods_text
    assert limb.load(result.save(tmp_path)).chain.girdle == "fore"


def test_a_table_with_rf_x_is_no_catwalk_export(tmp_path):
    columns = [f"{name}_{axis}" for name in WALK.names for axis in "xy"]
    pd.DataFrame(WALK.position.reshape(130, -1), columns=columns).to_csv(tmp_path / "a.csv", index=False)
    assert footprints.analyze(tmp_path / "a.csv", fps=100).kind == "tracks"
