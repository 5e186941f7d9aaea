"""One platoon in the shapes and the files that people have. Each gives the result of the clean table."""

import csv
import gzip
import zipfile

import numpy as np
import openpyxl
import pytest
from support import ROOT

FOOT = 0.3048
TIME = np.arange(0, 20, 0.2).round(1)
PLACES = [100 + 15 * TIME, 85 + 15 * TIME + 2 * np.sin(TIME / 2), 70 + 15 * TIME]
SPEEDS = [15 + 0 * TIME, 15 + np.cos(TIME / 2), 15 + 0 * TIME]
GAPS = [TIME * np.nan, PLACES[0] - PLACES[1] - 5, PLACES[1] - PLACES[2] - 5]
FIGURES = ("min_gap", "mean_gap", "min_accel", "mean_speed", "steps")


def long(header, row, by_vehicle=False, order=(2, 0, 1)):
    pairs = [(car, at) for at in range(len(TIME)) for car in order]
    rows = sorted(pairs) if by_vehicle else pairs
    return [header.split(), *(row(car, TIME[at], PLACES[car][at], SPEEDS[car][at], GAPS[car][at]) for car, at in rows)]


def wide(header, *columns):
    return [header.split(), *np.column_stack([TIME, *columns]).tolist()]


CLEAN = wide("time v1 v2 v3 gap2 gap3", *SPEEDS, *GAPS[1:]), ["--velocity-topic=v*", "--gap-topic=gap*"]
SHAPES = {
    "by name": (long("id time speed gap", lambda n, t, x, v, gap: [f"car{n + 9}", t, v, gap]), [], "by name"),
    "by name, in reverse": (long("car t speed gap", lambda n, t, x, v, gap: [5 - n, t, v, gap]), [], "by name"),
    "by name, behind a leader": (
        long("id time speed gap", lambda n, t, x, v, gap: [f"follower{n}" if n else "leader", t, v, gap]),
        [],
        "by name",
    ),
    "Plexe": (
        long(
            "nodeId time distance speed posx",
            lambda n, t, x, v, gap: [[1, 2, 0][n], t, np.nan_to_num(gap, nan=-1), v, x],
        ),
        ["--gap-topic=distance"],
        "by position",
    ),
    "SUMO": (
        long("timestep_time vehicle_id vehicle_speed vehicle_x", lambda n, t, x, v, gap: [t, "bca"[n], v, x]),
        ["--length=5"],
        "by position",
    ),
    "NGSIM": (
        long(
            "Vehicle_ID Global_Time Local_Y v_Vel Preceding",
            lambda n, t, x, v, gap: [
                [7, 3, 5][n],
                1113433135300 + round(t * 1e3),
                x / 0.3048,
                v / 0.3048,
                [0, 7, 3][n],
            ],
            by_vehicle=True,
        ),
        ["--position-topic=Local_Y*0.3048", "--unit=ft/s", "--length=5,5,12"],
        "by the column 'Preceding'",
    ),
    "highD, driving left": (
        long(
            "frame id x xVelocity precedingId",
            lambda n, t, x, v, gap: [round(t * 25), n + 1, 500 - x, -v, float(n)],
            by_vehicle=True,
        ),
        ["--time-column=frame", "--time-unit=0.04s", "--velocity-topic=xVelocity*-1", "--length=5"],
        "by the column 'precedingId'",
    ),
    "a column of positions for each": (
        wide("time v1 v2 v3 x1 x2 x3", *SPEEDS[::-1], *PLACES[::-1]),
        ["--velocity-topic=v*", "--position-topic=x*", "--length=5"],
        "by position",
    ),
}


def written(path, rows, opener=open):
    with opener(path, "wt", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def same_as_clean(cli, tmp_path):
    def figures(path, options):
        status, result = cli("analyze", path, *options)
        assert status == 0, result
        return result, [own[key] for own in result["vehicles"] for key in FIGURES]

    def check(path, options):
        result, found = figures(path, options)
        assert found == pytest.approx(figures(written(tmp_path / "clean.csv", CLEAN[0]), CLEAN[1])[1], abs=1e-6)
        return " ".join(result["notes"])

    return check


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_clean_result_and_says_what_ordered_it(same_as_clean, tmp_path, shape):
    rows, options, said = SHAPES[shape]
    assert f"the order is {said}" in same_as_clean(written(tmp_path / "log.csv", rows), options)


def test_a_row_for_each_vehicle_needs_no_option_and_one_can_still_be_picked(cli):
    path = ROOT / "test/faults/drives/row_per_vehicle.csv"
    gaps = [own["min_gap"] for own in cli("analyze", path)[1]["vehicles"]]
    assert gaps == [None, pytest.approx(6.51, abs=0.005), pytest.approx(7.51, abs=0.005)]
    assert cli("analyze", path, "--where=vehicle=car2")[1]["min_gap"] == gaps[2]


def test_a_workbook_and_a_gzipped_table_give_the_clean_result(same_as_clean, cli, tmp_path):
    rows, options = CLEAN
    same_as_clean(written(tmp_path / "log.csv.gz", rows, gzip.open), options)
    book = workbook(tmp_path / "log.xlsx", About=[["Driven on", 4]], Data=[["A title"], [], *rows])
    same_as_clean(book, options)
    assert cli("simulate", "--trace", book, "--column=v2")[1]["duration"] == pytest.approx(20, abs=0.3)
    two = workbook(tmp_path / "two.xlsx", First=rows[:9], Second=rows)
    assert "--sheet one of 'First', 'Second'" in cli("analyze", two, *options)[1]["error"]
    same_as_clean(two, [*options, "--sheet=Second"])


def test_a_packed_file_that_is_damaged_or_too_large_is_refused(cli, tmp_path):
    whole = written(tmp_path / "log.csv.gz", CLEAN[0], gzip.open).read_bytes()
    (tmp_path / "cut.gz").write_bytes(whole[:-30])
    (tmp_path / "cut.xlsx").write_bytes(workbook(tmp_path / "log.xlsx", Data=CLEAN[0]).read_bytes()[:-300])
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"1,2\n" * 2_500_000) * 21)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(201_000_000))
    for name, said in {
        "cut.gz": "damaged",
        "cut.xlsx": "cannot be read",
        "big.gz": "200 MB",
        "big.xlsx": "200 MB",
    }.items():
        status, result = cli("analyze", tmp_path / name, *CLEAN[1])
        assert (status, said in result["error"]) == (2, True)


@pytest.mark.parametrize(
    ("header", "row", "options", "said"),
    [
        ("id time speed x", lambda n, t, x, v, gap: [n, t, v, x], [], "--length"),
        ("id time speed x", lambda n, t, x, v, gap: [n, t, v, x / 0.3048], ["--length=5"], "by its speed 297 m"),
        ("id time speed x", lambda n, t, x, v, gap: [n, t, v, x - PLACES[n][0]], ["--length=5"], "passes it"),
        ("id time speed x", lambda n, t, x, v, gap: [n, t, v, x], ["--length=5,5"], "each of the 3 vehicles"),
        ("id time speed gap leader", lambda n, t, x, v, gap: [n, t, v, gap, 0], [], "not one behind the other"),
        ("id time speed gap leader", lambda n, t, x, v, gap: [n, t, v, gap, n - 1 - (t > 9)], [], "several in turn"),
        ("id time speed gap", lambda n, t, x, v, gap: [n, t + 30 * n, v, 9], [], "--where"),
        ("trip time speed gap", lambda n, t, x, v, gap: [n, t, v, 9], [], "--where"),
    ],
)
def test_what_is_not_surely_one_platoon_is_refused(cli, tmp_path, header, row, options, said):
    status, result = cli("analyze", written(tmp_path / "log.csv", long(header, row)), *options)
    assert (status, said in result["error"]) == (2, True), result
