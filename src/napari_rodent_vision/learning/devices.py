"""The choice of the device that a model runs on."""

import sys
import warnings
from pathlib import Path

import torch
from torch.nn import functional as F

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.notices import GpuWarning

_GPUS = ("cuda", "mps")  # the faster first
_TRIAL_SIDE_PX = 8  # enough to start the libraries, in next to no time or memory


def best_device(choice: str = "auto") -> torch.device:
    """Return the chosen device, or the fastest that works. Every use of a model starts here.

    A GPU that torch lists may still fail: its driver may be too old, the card too new, or its memory full.
    `auto` then goes on without it and gives a `GpuWarning`.
    """
    _keep_triton_from_mesa()
    if choice != "auto":
        return _named_device(choice)
    faults = []
    for name in filter(_is_listed, _GPUS):
        fault = _fault_of(name)
        if fault is None:
            return torch.device(name)
        faults.append(f"{name}: {fault}")
    if faults:
        message = f"The GPU failed a small trial ({'; '.join(faults)}). The CPU does the work instead, which is slower."
        warnings.warn(message, GpuWarning, stacklevel=2)
    return torch.device("cpu")


def _named_device(name: str) -> torch.device:
    """Return the device that the user asked for. No other takes its place."""
    if name in _GPUS:
        remedy = "Set the device to auto or cpu."
        if not _is_listed(name):
            raise InputError(f"a {name} device", "none that torch can use", remedy)
        fault = _fault_of(name)
        if fault:
            raise InputError(f"a {name} device that works", f"that it fails a small trial ({fault})", remedy)
    return torch.device(name)


def _is_listed(gpu: str) -> bool:
    """Tell whether torch sees a GPU of this kind, which does not mean that it works."""
    return torch.cuda.is_available() if gpu == "cuda" else torch.backends.mps.is_available()


def _fault_of(gpu: str) -> str | None:
    """Say in one line why a GPU cannot be used, or return None if it computes what the CPU does."""
    try:
        answer = _trial(gpu)
    except Exception as error:  # drivers and their libraries raise errors of many classes
        first_line = str(error).strip().partition("\n")[0]
        return first_line or type(error).__name__
    return None if torch.allclose(answer, _trial("cpu")) else "it computed a wrong answer"


def _trial(device: str) -> torch.Tensor:
    """Run a convolution and a matrix product, since each needs another of the GPU's libraries.

    The copy back to the CPU waits for the GPU, so an error cannot come later.
    """
    picture = torch.ones((1, 1, _TRIAL_SIDE_PX, _TRIAL_SIDE_PX), device=device)
    kernel = torch.ones((1, 1, 3, 3), device=device)
    features = F.conv2d(picture, kernel)[0, 0]
    return (features @ features).cpu()


def _keep_triton_from_mesa() -> None:
    """Stop torch from importing Triton, as it does on Linux when it first trains, where that would be fatal.

    Triton kills a process in which Mesa's OpenGL has loaded another LLVM, as napari's may.
    Nothing here uses Triton, and torch does without it if it cannot be imported.
    """
    maps = Path("/proc/self/maps")
    if maps.exists() and b"libLLVM" in maps.read_bytes():
        sys.modules.setdefault("triton", None)  # type: ignore[arg-type]
