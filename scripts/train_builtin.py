"""Train the model that comes with the package, on simulated cultures alone: `python scripts/train_builtin.py`."""

from napari_rodent_vision import network
from napari_rodent_vision.network.paper.model_files import BUILTIN
from napari_rodent_vision.network.paper.models.synthetic_cultures import synthetic_culture

CULTURES, MINUTES = 700, 30

if __name__ == "__main__":
    examples = [synthetic_culture(seed) for seed in range(CULTURES)]
    settings = {"encoder": "small", "pretrained": False, "zoom": 1.0, "validation": 0.03, "minutes": MINUTES}
    print(network.train("culture", examples, BUILTIN, overwrite=True, **settings)["scores"])
