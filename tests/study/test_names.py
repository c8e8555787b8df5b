import pytest

from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.listing import list_recordings
from napari_rodent_vision.study.names import guess_labels
from napari_rodent_vision.study.sheet import load_sheet


@pytest.mark.parametrize(
    ("path", "labels"),
    [
        ("rat1_day0_run1", ("rat1", "", "day0")),
        ("rat12day14run3", ("rat12", "", "day14")),
        ("Mouse 7 - Week 2 - Trial 03", ("Mouse 7", "", "Week 2")),
        ("sham_rat1_baseline_2", ("sham_rat1", "sham", "baseline")),
        ("2024-03-05_M12_7dpi_run2", ("M12", "", "7dpi")),
        ("B6-114_d7_trial1DLC_resnet50_gaitJan1shuffle1_1000", ("B6-114", "", "d7")),
        ("injured/day 7/rat3 (2)", ("rat3", "injured", "day 7")),
        ("week1/sham/1024_Run003", ("1024", "sham", "week1")),
        ("sham/rat4/day0/run2", ("rat4", "sham", "day0")),
        ("sham/early/Bella", ("Bella", "sham", "early")),
        ("dish3_DIV14_field2", ("dish3", "", "DIV14")),
        ("Preston", ("Preston", "", "")),
        ("run1", ("run1", "", "")),
    ],
)
def test_labels_from_a_path(path, labels):
    *folders, stem = path.split("/")
    assert guess_labels(folders, stem) == labels


def test_a_draft_follows_each_animal_over_its_runs_and_days_and_asks(tmp_path):
    for name in (f"rat{rat}_day{day}_run{run}.wmv" for rat in (1, 2) for day in (0, 7) for run in (1, 2, 3)):
        (tmp_path / name).touch()
    draft = draft_sheet(list_recordings(tmp_path, "footprints"))
    sheet = draft.table
    assert sheet.groupby(["animal", "timepoint"]).size().tolist() == [3] * 4
    assert "2 animal(s): rat1 (6), rat2 (6). Time points: day0, day7. Is that right?" in draft.summary
    sheet.assign(animal=sheet["file"].str[:-4]).to_csv(tmp_path / "study.csv", index=False)
    assert "named like single runs" in load_sheet(tmp_path / "study.csv")[1][0]
