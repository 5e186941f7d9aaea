"""`analyze` and `replay` on tables, and a sensor's own number for "nothing"."""

import numpy as np
import pytest
from recordings import figures
from support import ROOT, shared

FAULTS, PLATOON = ROOT / "test" / "faults", ("--velocity-topic", "Speed*", "--gap-topic", "IVS*")
TIME = np.arange(0, 12.6, 0.1)


def platoon(count=3):
    """Each car swings 1.2 times as much as the one ahead."""
    speeds = {f"Speed{n + 1}": 20 + 1.2**n * np.sin(TIME) for n in range(count)}
    return {
        "Time": TIME,
        **speeds,
        **{f"IVS{n}": 10 * n + 0.2 * 1.2 ** (n - 1) * np.cos(TIME) for n in range(1, count)},
    }


def save(path, columns, separator=",", point=".", above="", encoding="utf-8"):
    rows = (
        separator.join(f"{value:.4f}".replace(".", point) for value in row)
        for row in zip(*columns.values(), strict=True)
    )
    path.write_text(above + "\r\n".join([separator.join(columns), *rows]), encoding)
    return path


def test_a_pattern_names_a_platoon_by_its_numbers_however_the_table_is_saved(cli, tmp_path):
    columns = platoon(11)
    status, clean = cli("analyze", save(tmp_path / "a.csv", columns), *PLATOON)
    assert (status, [one["name"] for one in clean["vehicles"]]) == (0, [f"Speed{n}" for n in range(1, 12)])
    assert [one["mean_gap"] for one in clean["vehicles"][1:]] == pytest.approx(range(10, 110, 10), abs=0.1)
    assert [one["amplification"] for one in clean["vehicles"]] == pytest.approx(1.2 ** np.arange(11), rel=0.01)
    assert (clean["time_unguaranteed"], clean["vehicles"][1]["v2v_loss"]) == (None, None)
    untidy = save(tmp_path / "b.txt", dict(sorted(columns.items())), ";", ",", "A drive\r\n\r\n", "utf-16")
    assert figures(cli("analyze", untidy, *PLATOON)[1]) == figures(clean)


def test_units_in_the_names_are_honoured(cli, tmp_path):
    columns = {"timestamps (ms)": TIME * 1000, "speed [km/h]": 72 + 0 * TIME, "range_cm": 3000 + 0 * TIME}
    _, result = cli("analyze", save(tmp_path / "a.csv", columns))
    assert (result["mean_gap"], result["duration"]) == pytest.approx((30, 12.6))
    bare = save(tmp_path / "b.csv", {"time": TIME, "speed": 72 + 0 * TIME, "gap": 30 + 0 * TIME})
    assert "pass --unit" in cli("analyze", bare)[1]["error"]
    assert cli("analyze", bare, "--unit=km/h")[0] == 0


@pytest.mark.parametrize(("rows", "status"), [(6, 0), (50, 1)])
def test_a_brief_hole_in_the_gap_is_noted_and_a_long_one_spoils_the_verdict(cli, tmp_path, rows, status):
    columns = platoon()
    columns["IVS2"][30 : 30 + rows] = np.nan
    found, result = cli("analyze", save(tmp_path / "a.csv", columns), *PLATOON)
    assert found == status
    assert "the gap was not measured" in str(result["problems" if status else "notes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "3 velocity columns"),
        ("--velocity-topic=Speed*", "one for its gaps"),
        ("--velocity-topic=Speed* --gap-topic=IVS1", "for each but the head"),
        ("--velocity-topic=Sped* --gap-topic=IVS*", "no column matches 'Sped*'"),
        ("--velocity-topic=Speed* --gap-topic=Speed*", "two signals"),
        ("--namespace=v1", "is no bag"),
    ],
)
def test_what_is_ambiguous_is_named(cli, tmp_path, words, message):
    status, result = cli("analyze", save(tmp_path / "a.csv", platoon()), *words.split())
    assert (status, message in result["error"]) == (2, True)


def test_members_are_simulated_behind_the_recorded_leader(cli, tmp_path):
    table = save(tmp_path / "a.csv", platoon(), above="Vehicle_order,A,B,C\n")
    status, result = cli("replay", table, *PLATOON, "--closed-loop", "--plot", tmp_path / "both.png")
    assert (status, [one["name"] for one in result["recorded_vehicles"]]) == (0, ["A", "B", "C"])
    assert result["mean_gap"] < 8 < result["recorded_mean_gap"]
    assert result["vehicles"][0]["rms_accel"] == pytest.approx(result["recorded_vehicles"][0]["rms_accel"], rel=0.2)
    assert cli("replay", table, *PLATOON)[1]["steps"] == 2 * 63


def test_openacc_shows_seven_real_cars(cli):
    status, result = cli("analyze", shared("field/openacc_part16.csv"), *PLATOON)
    assert (status, len(result["vehicles"]), result["vehicles"][1]["name"]) == (0, 7, "TESLA_MODEL3")
    assert result["mean_gap"] == pytest.approx(29.5, abs=0.1)


@pytest.mark.parametrize(
    ("words", "value", "status"),
    [("bags/no_target_252 --gap-topic=/range --velocity-topic=/speed", 252, 0), ("drives/zero_is_no_target.csv", 0, 1)],
)
def test_a_sensors_number_for_nothing_is_hinted_at_and_then_taken(cli, words, value, status):
    path, *topics = words.split()
    found, result = cli("analyze", FAULTS / path, *topics)
    assert (found, result["notes"][-1].endswith(f"pass --no-target {value}")) == (status, True)
    found, result = cli("analyze", FAULTS / path, *topics, "--no-target", value)
    (empty,) = result["events"]
    assert (found, result["mean_gap"], empty["kind"], empty["end"] - empty["time"]) == (0, 40, "empty road", 3)
    assert "--no-target" not in str(result["notes"])


def test_an_mf4_file_is_named_with_how_to_convert_it(cli, tmp_path):
    (path := tmp_path / "a b.mf4").write_bytes(b"MDF     4.10    " + bytes(100))
    for words in (("analyze", path), ("simulate", "--trace", path), ("calibrate", path, "--out", tmp_path / "p.yaml")):
        error = cli(*words)[1]["error"]
        assert ("an MF4" in error, error.endswith(f"'{path}'")) == (True, True)


def test_a_blank_among_decimal_commas_a_switch_named_acc_and_digits_in_names_mislead_nothing(cli, tmp_path):
    rows = [f"{tick / 10:.1f};20,000;{'30,268' * (tick != 9)};1".replace(".", ",") for tick in range(50)]
    (path := tmp_path / "a.csv").write_text("\n".join(["time;speed;gap;ACC", *rows]))
    _, result = cli("analyze", path)
    assert (result["mean_gap"], result["max_accel"]) == pytest.approx((30.268, 0))
    names = "Time", "Speed_A6", "Speed_i3", "Speed_X5", "IVS_i3", "IVS_X5"
    columns = {"IVS_A6": TIME * np.nan} | dict(zip(names, platoon().values(), strict=True))
    vehicles = cli("analyze", save(path, columns), *PLATOON)[1]["vehicles"]
    assert [(one["name"], round(one["mean_gap"] or 0)) for one in vehicles] == list(
        zip(names[1:4], (0, 10, 20), strict=True)
    )


FEET = "--velocity-topic=own_speed", "--front-velocity-topic=lead_speed", "--unit=ft/s"


def test_a_gap_beside_speeds_in_feet_needs_its_unit_and_then_shows_the_violation(cli):
    path = FAULTS / "drives" / "feet_pair.csv"
    status, result = cli("analyze", path, *FEET, "--gap-topic=spacing")
    assert (status, "--gap-topic 'spacing*0.3048'" in result["error"]) == (2, True)
    assert cli("analyze", path, "--velocity-topic=own_speed*0.3048", "--gap-topic=spacing")[0] == 2
    status, result = cli("analyze", path, *FEET, "--gap-topic=spacing*0.3048")
    assert (status, result["min_gap"], result["violations"] > 0) == (1, pytest.approx(1.63, abs=0.005), True)


@pytest.mark.parametrize(
    ("speed", "gap", "asked"),
    [
        ("speed_mph", "gap", "gap*"),
        ("speed [cm/s]", "gap", "gap*"),
        ("speed", "gap_ft", "speed*"),
        ("speed", "gap_s", "gap_s*1"),
        ("speed", "gap_hw_s", "gap_hw_s*1"),
        ("speed", "range (s)", "range (s)*1"),
        ("speed_kmh", "gap", None),
        ("speed", "gap_cm", None),
        ("speed", "range_d", None),
    ],
)
def test_a_unit_that_is_in_doubt_is_asked_for(cli, tmp_path, speed, gap, asked):
    status, result = cli("analyze", save(tmp_path / "a.csv", {"time": TIME, speed: TIME * 0 + 20, gap: TIME * 0 + 900}))
    assert asked in result["error"] if asked else status == 0


def test_a_factor_serves_a_pattern_and_a_trace_too(cli, tmp_path):
    feet = {name: values / (1 if name == "Time" else 0.3048) for name, values in platoon().items()}
    path = save(tmp_path / "feet.csv", feet)
    _, result = cli("analyze", path, "--velocity-topic=Speed**0.3048", "--gap-topic=IVS**0.3048")
    assert [round(one["mean_gap"] or 0) for one in result["vehicles"]] == [0, 10, 20]
    assert "19.0 m/s" in str(cli("simulate", "--trace", path, "--column=Speed1*0.3048")[1]["conditions"])
    assert "must be finite" in cli("analyze", path, "--velocity-topic=Speed1*0", "--gap-topic=IVS1")[1]["error"]


def test_a_coordinate_named_s_is_no_time(cli):
    status, result = cli("analyze", FAULTS / "drives" / "delta_s.csv", "--gap-topic=delta_s")
    assert (status, result["min_gap"]) == (0, pytest.approx(15.05, abs=0.005))


def test_a_number_for_nothing_is_hinted_at_although_nothing_is_ever_ahead(cli):
    path = FAULTS / "drives" / "minus_one.csv"
    assert cli("analyze", path)[1]["notes"][-1].endswith("pass --no-target -1")
    status, result = cli("analyze", path, "--no-target", "-1")
    assert (status, [event["kind"] for event in result["events"]]) == (0, ["empty road"])
