import pytest

from napari_rodent_vision import study


def run(folder, table, timepoint=""):
    (folder / "trials.csv").write_text(table, encoding="utf-8")
    sheet = f"file,pipeline,animal,group,timepoint\ntrials.csv,footprints,,,{timepoint}\n"
    (folder / "study.csv").write_text(sheet, encoding="utf-8")
    return study.analyze(folder / "study.csv", folder / "out", workers=1)


@pytest.mark.parametrize(("column", "in_sheet"), [("Time_Point", ""), ("Time_Point_Description", "all days")])
def test_a_tables_own_time_points_are_kept_apart(tmp_path, column, in_sheet):
    rows = [
        f"{group},{group}{animal},{day},{0.3 + animal / 100 - 0.1 * (group == 'cut' and day == 'Week 1')}"
        for day in ("Before", "Week 1")
        for group in ("sham", "cut")
        for animal in range(3)
    ]
    tests = run(tmp_path, "\n".join([f"Group,Animal,{column},LH_Stand_(s)_Mean", *rows]), in_sheet).statistics
    found = tests[tests["test"] == "between groups"].set_index("timepoint")["difference"].to_dict()
    assert found == pytest.approx({"Before": 0, "Week 1": -0.1})


def test_phases_of_several_runs_are_averaged_on_the_circle(tmp_path):
    names = ["Couplings LF >RH Mean", "Couplings_LF->RH_CStat_Mean", "Couplings_LF->RH_CStat_R"]
    header = ",".join(["Animal,Time_Point,LH_Stand_(s)_Mean", *names, "PhaseDispersions_LF->RH_Mean"])
    finished = run(tmp_path, f"{header}\na,Undefined,0.2,97,97,0.6,47\na,Undefined,0.2,5,5,0.8,-45", "day 3")
    assert finished.measurements["value"].tolist() == pytest.approx([0.2, 1, 1, 0.7, -49])
    assert set(finished.measurements["timepoint"]) == {"day 3"}
    assert "circular" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
