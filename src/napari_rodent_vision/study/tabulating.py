"""From what became of each row to a study's tables and tests."""

import pandas as pd

from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study import statistics
from napari_rodent_vision.study.components import principal_components
from napari_rodent_vision.study.curves import TEST_COLUMNS, animal_curves, curve_tests
from napari_rodent_vision.study.design import Design
from napari_rodent_vision.study.options import Options
from napari_rodent_vision.study.plates import pooling, response
from napari_rodent_vision.study.plates.layout import Plates
from napari_rodent_vision.study.result import Study
from napari_rodent_vision.study.tables import Tables


def tabulate(study: Study, options: Options, progress: Progress) -> list[str]:
    """Fill a study's tables from its recordings. Returns what to keep in mind when reading them."""
    tables = Tables(study.counted, options.left_out)
    study.measurements = tables.measurements()
    study.observations = tables.observations()
    if study.plates is None:
        compared = statistics.analysed(study.measurements, options.control, progress, options.primary)
    else:
        compared = _of_plates(study, study.plates, tables, options, progress)
    animals, study.statistics, notes = compared
    study.animals = tables.with_carried(animals)
    study.animals_wide = tables.wide(animals)

    progress("Comparing the curves", 0, 1)
    curves = animal_curves(tables.curves(by_cells=study.plates is not None), Design.in_categories(animals))
    study.curves = tables.with_carried(curves)
    study.curve_tests = pd.DataFrame(columns=TEST_COLUMNS) if study.has_doses else curve_tests(curves)
    scores, study.loadings = principal_components(animals)
    study.components = tables.with_carried(scores)
    if untested := [name for name in options.primary if name not in set(study.statistics["parameter"])]:
        notes.append(f"These primary outcomes were not measured or not compared: {', '.join(untested)}.")
    return notes


def _of_plates(
    study: Study, plates: Plates, tables: Tables, options: Options, progress: Progress
) -> statistics.Compared:
    """Pool the fields into wells, and compare those by their doses or else by their groups."""
    wells = pooling.pooled(tables.by_row(), plates.vehicle)
    study.wells = wells[pooling.COLUMNS]
    study.z_prime = response.z_primes(wells, plates.vehicle, plates.has_doses)
    control = plates.vehicle if plates.vehicle in set(wells["group"]) else None
    if not plates.has_doses:
        compared = statistics.analysed(wells, control, progress, options.primary, is_shared=plates.unit == "plate")
        if control is None and wells["group"].nunique() > 1:
            first = Design.of(wells, None).groups[0]
            compared.warnings.append(
                f"No group is named like a vehicle, so {first} is the control. You can name another."
            )
        return compared

    study.dose_response, tests = response.responses(wells, plates.vehicle, options.primary, progress)
    served = set(wells["plate"][pooling.is_vehicle(wells, plates.vehicle)])
    unserved = ", ".join(plate for plate in wells["plate"].unique() if plate not in served)
    note = (
        f"There is no well of the vehicle on {unserved}, so its doses have no percentages and no test. "
        "They are left out of a curve for which other plates have a vehicle."
    )
    return statistics.Compared(statistics.animal_means(wells, control), tests, [note] if unserved else [])
