"""A time limit for the download of pretrained weights."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from napari_rodent_vision.errors import InputError

Loaded = TypeVar("Loaded")

TIME_LIMIT_S = 300  # the default encoder's 47 MB arrive in this time at 1.3 Mbit/s
_REMEDY = (
    "Connect to the internet once, give its model.safetensors from huggingface.co as the encoder weights, "
    "or choose the encoder 'small', which needs no download."
)


def downloaded(encoder: str, load: Callable[[], Loaded]) -> Loaded:
    """Return what `load` returns, which may download an encoder's weights, or give up after the time limit.

    huggingface_hub limits each wait for data, but not their sum, nor the wait for another download of the same file.
    torch.hub, which timm uses for some encoders, limits nothing. Neither can be interrupted, so a late download
    is left to a thread that does not keep the program from ending.
    """
    outcome: Future[Loaded] = Future()

    def run() -> None:
        try:
            outcome.set_result(load())
        except Exception as error:  # timm passes on whatever its HTTP client raises
            outcome.set_exception(error)

    threading.Thread(target=run, name="download of weights", daemon=True).start()
    wait([outcome], TIME_LIMIT_S)
    expected = f"pretrained weights for {encoder}"
    if not outcome.done():
        raise InputError(expected, f"that their download did not end within {TIME_LIMIT_S:g} seconds", _REMEDY)
    failure = outcome.exception()
    if failure:
        raise InputError(expected, "that they cannot be downloaded", _REMEDY) from failure
    return outcome.result()
