import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.taught_parts import tracked_parts
from napari_rodent_vision.progress import silent


def test_tracks_serve_again_without_their_model_and_the_methods_text_names_it(tmp_path):
    tracks = Tracks.of_names(["hip", "knee"])
    derived = {"tracker_sha256": "0123456789abcdef", "tracker_strangeness": 0.0}
    result = footprints.Result(kind="tracked", done=("contacts",), tracks=tracks, derived=derived)
    assert tracked_parts(result, tmp_path / "gone.safetensors", "contacts", silent) is tracks
    assert "keypoints hip, knee" in result.methods_text
    assert "0123456789ab)" in result.methods_text


def test_without_tracks_it_takes_a_model():
    with pytest.raises(InputError, match="a model as the tracker"):
        tracked_parts(footprints.Result(kind="tracked"), None, "contacts", silent)
