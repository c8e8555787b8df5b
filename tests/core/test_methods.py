import json
from importlib import import_module

import pytest

from napari_rodent_vision import InputError, footprints, network
from napari_rodent_vision.analyses import NAMES, load_result, pipeline
from napari_rodent_vision.core.methods import Methods


@pytest.mark.parametrize("name", NAMES)
def test_every_method_in_a_table_exists_and_is_offered(name):
    options = list(pipeline(name).result_class.settings_class.options())
    tables = vars(import_module(f"napari_rodent_vision.{name}.methods"))
    for title, table in ((title, own) for title, own in tables.items() if isinstance(own, Methods)):
        assert all(callable(getattr(table[method], "follow", table[method])) for method in table)
        assert title == "MODELS" or any(set(table) <= {*option.choices, *option.offered} for option in options)


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"valid 'naming_method'.*'contacts' or 'quadrants'"):
        footprints.Settings().updated(naming_method="guess")


def test_what_earlier_releases_took_from_a_methods_name_is_known_on_opening(culture, tmp_path):
    record = network.analyze(culture.image, preset="rules", inpainter="telea").save(tmp_path) / "settings.json"
    stored = json.loads(record.read_text(encoding="utf-8"))
    facts = {name: stored["derived"].pop(name) for name in ("inpainted", "mask_lacks_cells")}
    record.write_text(json.dumps(stored), encoding="utf-8")
    assert (
        {name: load_result(tmp_path).derived[name] for name in facts}
        == facts
        == {"inpainted": True, "mask_lacks_cells": False}
    )
