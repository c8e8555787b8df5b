"""No GPU is needed: torch is told that it has one, and the trial on it is imitated."""

import pytest
import torch

from napari_rodent_vision import InputError, network
from napari_rodent_vision.learning import devices
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.notices import GpuWarning

DRIVER_ERROR = "CUDA error: no kernel image is available"


@pytest.fixture
def fake_gpu(monkeypatch):
    """Return a function that lists a CUDA device, whose answer is a function of the right one."""
    real_trial = devices._trial
    monkeypatch.setattr(devices, "_is_listed", lambda gpu: False)

    def plug_in(answer):
        def trial(device):
            right = real_trial("cpu")
            return right if device == "cpu" else answer(right)

        monkeypatch.setattr(devices, "_is_listed", lambda gpu: gpu == "cuda")
        monkeypatch.setattr(devices, "_trial", trial)

    return plug_in


def crash(_):
    raise RuntimeError(f"{DRIVER_ERROR}\nFor debugging, read on.")


def test_without_a_gpu_the_cpu_is_taken_in_silence(fake_gpu, recwarn):
    assert best_device().type == "cpu"
    assert not recwarn


@pytest.mark.parametrize("choice", ["auto", "cuda"])
def test_a_gpu_that_works_is_taken(fake_gpu, choice):
    fake_gpu(torch.clone)
    assert best_device(choice).type == "cuda"


@pytest.mark.parametrize(("answer", "fault"), [(crash, DRIVER_ERROR), (torch.zeros_like, "wrong answer")])
def test_a_gpu_that_fails_gives_way_to_the_cpu_unless_it_was_named(fake_gpu, answer, fault):
    fake_gpu(answer)
    with pytest.warns(GpuWarning, match=rf"{fault}\). The CPU does the work"):
        assert best_device().type == "cpu"
    with pytest.raises(InputError, match=rf"{fault}\). Set the device"):
        best_device("cuda")
    assert best_device("cpu").type == "cpu"


def test_a_named_gpu_that_is_absent_is_an_error(fake_gpu):
    with pytest.raises(InputError, match="none that torch can use"):
        best_device("mps")


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a torch that cannot compute with CUDA")
def test_the_trial_really_runs_on_the_gpu():
    assert devices._fault_of("cuda")


def test_training_goes_on_without_the_gpu(fake_gpu, examples, tmp_path):
    fake_gpu(crash)
    with pytest.warns(GpuWarning, match="The CPU does the work"):
        card = network.train("segmenter", examples, tmp_path / "m", steps=1, encoder="small", pretrained=False)
    assert card["steps"] == 1
