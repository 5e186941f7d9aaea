import math
from functools import cache

import numpy as np
import pytest
from plants import Plant, least_gap, record, write_table
from recordings import write_bag
from scipy import ndimage, signal
from support import ROOT, shared

from rmpc_au_cacc.analysis.calibration.draft import Draft, NoProfile
from rmpc_au_cacc.analysis.calibration.response import explained, fit_response
from rmpc_au_cacc.analysis.calibration.sensor_margins import allow_for_sensors, target_changes
from rmpc_au_cacc.analysis.calibration.sensors import survey
from rmpc_au_cacc.analysis.calibration.tables import log_of_table
from rmpc_au_cacc.analysis.calibration.vehicle_margins import allow_for_response
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import blank, encode
from rmpc_au_cacc.formats.tables.columns import TableOptions

USUAL = Plant()
recorded = cache(record)


def assert_found(found, plant):
    assert found["dead_time"] == pytest.approx(plant.dead_time, abs=0.05)
    assert found["lag"] == pytest.approx(plant.lag, abs=0.05)
    assert found["gain"] == pytest.approx(plant.gain, abs=0.03)


def assert_covered(settings, plant):
    assumed = settings.assumptions
    assert assumed.lag.low <= plant.lag <= assumed.lag.high
    assert assumed.gain.low <= plant.gain <= assumed.gain.high
    assert plant.dead_time + settings.deadline <= settings.delay.actuation


@pytest.fixture
def drafted(tmp_path):
    """The estimates, the draft and the sensors for some columns, without the cost of a terminal set."""

    def run(columns):
        log = log_of_table(write_table(tmp_path / "drive.csv", columns), {}, TableOptions())
        response = fit_response(log, sensors := survey(log, 1.0), 1.0)
        sensors, start = explained(sensors, response), load_profile("road_car")
        allow_for_response(draft := Draft(start, start.values), response, log.command_blur, 1.0)
        allow_for_sensors(draft, response, sensors, 1.0)
        return response.fit.actuator._asdict(), draft, sensors

    return run


@pytest.mark.parametrize(
    "plant",
    [
        Plant(0.05, 0.2, 1.15, accel_noise=0.05, rate=50, outliers=0.03),
        Plant(0.3, 0.6, 0.82, rate=10, speed_noise=0.05, gap_noise=0.2, brakes=6),
    ],
    ids=["brisk", "sluggish"],
)
def test_the_test_drive_finds_a_vehicle_and_its_profile_keeps_the_gap(cli, tmp_path, plant):
    status, result = cli("calibrate", write_table(tmp_path / "a.csv", record(plant)), "--out", tmp_path / "van.yaml")
    assert (status, result["not_covered"]) == (0, [])
    assert_found(result, plant)
    follower = Follower(load_profile(str(tmp_path / "van.yaml")))
    assert_covered(follower.profile.settings, plant)
    assert -follower.profile.settings.limits.min_command == pytest.approx(min(0.95 * plant.brakes, 7), abs=0.2)
    assert 2 <= least_gap(plant, follower) < result["settled_gap"]


def test_noise_outliers_and_rates_are_measured_and_a_new_target_is_none_of_them(drafted):
    columns = record(Plant(rate=100, gap_noise=0.2, outliers=0.02))
    gap = np.repeat(columns["gap"][::10], 10) + 25 * (columns["time"] % 40 > 20)
    _, draft, sensors = drafted(columns | {"gap": gap})
    assert [sensors[name].readings.period for name in ("velocity", "gap")] == pytest.approx([0.01, 0.1])
    assert [sensors[name].noise for name in ("velocity", "gap")] == pytest.approx([0.02, 0.2], rel=0.1)
    assert 1 - len(sensors["velocity"].sound.times) / len(gap) == pytest.approx(0.02, abs=0.005)
    assert target_changes(sensors, 1.0) == pytest.approx([20, 40, 60, 80, 100], abs=0.3)
    assert 0.8 <= draft.values["errors.gap"] <= 1.2


def test_only_the_engaged_rows_count_whatever_their_units_and_spacing(drafted):
    columns = recorded(USUAL)
    time = columns["time"]
    table = {
        "t [ms]": time * 1000,
        "Speed (km/h)": columns["velocity"] * 3.6,
        "accel_cmd": np.where(time > 40, columns["command"], np.random.default_rng(1).normal(0, 2, len(time))),
        "range [ft]": np.where(time > 60, columns["gap"] / 0.3048, np.inf),
        "engaged": np.where(time > 40, "True", "False"),
    }
    kept = (np.random.default_rng(0).random(len(time)) > 0.3) | (np.arange(len(time)) % 4 == 0)
    found, _, sensors = drafted({name: values[kept] for name, values in table.items()})
    assert_found(found, USUAL)
    assert sensors["gap"].noise == pytest.approx(0.1, rel=0.2)


def test_a_gentle_drive_says_what_it_cannot_show_and_stays_cautious(drafted):
    plant = Plant(0.2, 0.5)
    _, draft, _ = drafted(record(plant, lambda time: 0.25 + 0.5 * math.sin(time / 3), speed=20))
    assert_covered(draft.settings(), plant)
    assert draft.values["limits.min_command"] == -5.6
    assert all(what in " ".join(draft.not_shown) for what in ("the lag", "the dead time", "full braking", "bias"))


def test_weak_brakes_are_not_averaged_away(drafted):
    _, draft, _ = drafted(record(Plant(gain=1.05, braking_gain=0.75)))
    assert 0.25 <= draft.values["errors.gain"] <= 0.36


def test_a_jolt_that_no_road_explains_is_allowed_for(drafted):
    columns = record(USUAL, seconds=72)
    jolt = 1.5 * (np.clip(columns["time"], 44, 46) - 44)
    assumed = drafted(columns | {"velocity": columns["velocity"] + jolt})[1].settings().assumptions
    assert assumed.error(1.0).high + assumed.drivetrain.impulse / 2 > 0.6


def test_sensors_that_contradict_each_other_are_named(drafted):
    columns = recorded(USUAL)
    found, draft, _ = drafted(columns | {"gap_rate": -columns["gap_rate"], "acceleration": 0 * columns["time"]})
    assert_found(found, USUAL)
    assert [line.split()[0] for line in (*draft.warnings, *draft.notes)] == ["gap_rate", "acceleration"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda values: values + np.random.default_rng(0).normal(0, 2, len(values)), "is too noisy"),
        (lambda values: signal.lfilter([0.22], [1, -0.78], values), "is late, as if filtered"),
    ],
)
def test_an_acceleration_that_is_of_no_use_is_left_out_with_a_note(drafted, spoil, cause):
    columns = recorded(Plant(accel_noise=0.03))
    found, draft, _ = drafted(columns | {"acceleration": spoil(columns["acceleration"])})
    assert_found(found, USUAL)
    assert [cause in note for note in draft.notes] == [True]
    assert (draft.warnings, draft.settings().errors.acceleration) == ([], 5)


def test_an_optional_column_can_be_left_out_by_hand(tmp_path):
    columns = recorded(USUAL) | {"accel [furlongs]": recorded(USUAL)["time"]}
    log = log_of_table(write_table(tmp_path / "a.csv", columns), {}, TableOptions(), ["acceleration", "gap_rate"])
    assert list(log.channels) == ["command", "velocity", "gap"]


def test_a_geared_van_is_found_from_its_wheel_speed(cli, tmp_path):
    drive, out = ROOT / "test/faults/drives/geared_van.csv", tmp_path / "van.yaml"
    status, result = cli("calibrate", drive, "--profile=car", "--without=acceleration", "--out", out, "--speed=20")
    assert (status, result["not_covered"], result["at_speed"]) == (0, [], 20)
    assert_found(result, Plant(dead_time=0.08, lag=0.25, gain=1))
    found = load_profile(str(out)).settings.drivetrain
    assert found.power / 20 - found.power_loss == pytest.approx(38 / 20 - 0.4, abs=0.15)
    assert (found.shift, found.slip * found.usual_slip) == pytest.approx((0.4, 0.012), rel=0.1)
    assert found.slip > 0.012
    assert result["gap_of_two"] < 14


def test_an_overshoot_is_no_gain_and_is_covered_at_full_braking(drafted):
    table = np.genfromtxt(ROOT / "test/faults/drives/overshooting_car.csv", delimiter=",", names=True)
    found, draft, _ = drafted({name: table[name] for name in table.dtype.names})
    assert found["gain"] == pytest.approx(1, abs=0.05)
    assert 0.3 < draft.settings().drivetrain.impulse < 1.5


def test_brakes_that_lock_the_wheels_are_not_counted_on(drafted):
    columns = recorded(USUAL)
    locked = ndimage.minimum_filter1d(columns["command"] < -6, 17, origin=8)
    _, draft, _ = drafted(columns | {"velocity": np.where(locked, 0.2, 1) * columns["velocity"]})
    assert draft.values["limits.min_command"] == -5.5


def test_a_bias_that_is_put_down_to_a_descent_is_named(drafted):
    columns = record(Plant(hills=0, drag=0), seconds=72)
    _, draft, _ = drafted(columns | {"command": columns["command"] - 0.5})
    assert ["did not go downhill" in warning for warning in draft.warnings] == [True]


def test_strong_brakes_get_a_profile_and_no_advice_to_weaken_them(drafted):
    _, draft, _ = drafted(record(plant := Plant(gain=1.5), seconds=80))
    assert_covered(draft.settings(), plant)
    assert draft.settings().assumptions.gain.low > 0.8


@pytest.mark.parametrize(
    ("name", "factor", "cause"),
    [("command", -1, "positive forwards"), ("command", 0, "varies"), ("velocity", 2, "units")],
)
def test_a_command_that_the_speed_does_not_follow_gives_no_profile(drafted, name, factor, cause):
    with pytest.raises(NoProfile, match=cause):
        drafted(recorded(USUAL) | {name: factor * recorded(USUAL)[name]})


def test_a_dead_time_beyond_any_step_is_reported_and_nothing_is_written(cli, tmp_path):
    drive = write_table(tmp_path / "a.csv", record(plant := Plant(dead_time=0.6)))
    status, result = cli("calibrate", drive, "--out", tmp_path / "van.yaml")
    assert (status, list(tmp_path.iterdir())) == (1, [drive])
    assert "must fit into one step" in result["verdict"]
    assert_found(result, plant)


def test_another_stacks_bag_is_timed_by_its_stamps(cli, tmp_path):
    columns, messages, epoch = recorded(USUAL), [], 1.7e9
    for time, command, speed in zip(columns["time"] + epoch, columns["command"], columns["velocity"], strict=True):
        for topic, kind, value, age in (("/ctl", "Float32", command, 0), ("/odom", "TwistStamped", speed, 0.08)):
            carrier = wire.CARRIERS[kind]
            data = encode(carrier.fill(blank(carrier.type_name), value, time))
            messages.append((topic, carrier.type_name, round((time + age) * 1e9), data))
    words = "calibrate", write_bag(tmp_path / "bag", sorted(messages, key=lambda m: m[2])), "--out", tmp_path / "a.yaml"
    assert "--command-topic and --velocity-topic" in cli(*words)[1]["error"]
    status, result = cli(*words, "--command-topic=/ctl", "--velocity-topic=odom")
    assert (status, result["read"]) == (0, "command /ctl, velocity /odom")
    assert_found(result, USUAL)
    assert result["sensors"][0]["age_s"] == pytest.approx(0.08, abs=0.001)
    assert load_profile(str(tmp_path / "a.yaml")).settings.inputs.latency >= 0.08


def test_our_own_bag_starts_from_its_recorded_profile(cli, tour, tmp_path):
    status, result = cli("calibrate", tour.path, "--out", tmp_path / "a.yaml", "--plot", tmp_path / "fit.svg")
    assert (status, result["starting_profile"]) == (0, "the recorded one")
    assert_found(result, Plant(dead_time=0.085, lag=0.3, gain=1))
    assert "fit and road" in (tmp_path / "fit.svg").read_text()


def test_a_minute_of_a_real_car_gives_a_profile_and_its_name_stays_a_comment(cli, tmp_path):
    drive = tmp_path / "a\n      min_gap: 0\u2028: [.csv"
    drive.write_bytes(shared("field/comma_rav4.csv").read_bytes())
    status, result = cli("calibrate", drive, "--out", tmp_path / "rav4.yaml")
    assert (status, result["target_changes"]) == (0, 1)
    assert result["dead_time"] + result["lag"] == pytest.approx(0.25, abs=0.1)
    assert any(line.startswith("full braking") for line in result["not_shown"])
    assert Follower(load_profile(str(tmp_path / "rav4.yaml"))).profile.settings.limits.min_gap == 2
    assert result["settled_gap"] < 40


@pytest.mark.parametrize(
    ("header", "options", "cause"),
    [
        ("time,command,wheel_speed,gps_speed", [], "choose one by name or number with --velocity-topic"),
        ("time,throttle,speed,x", [], "--command-topic"),
        ("time,command [%],speed,x", [], "not a known unit of acceleration"),
        ("time,command,speed,engaged", [], "acts on a moving vehicle for only 0.0 s"),
        ("time,command,speed,x", ["--gap-topic=speed", "--velocity-topic=3"], "two signals"),
        ("time,command,speed,x", ["--profile=paper"], "no lag"),
        ("time,command,speed,x", ["--out=a.positive.json"], "would overwrite"),
        ("time,command,speed,x", ["--out=a.yaml"], "would overwrite"),
        ("time,command,speed,x", [f"--out={ROOT}/config/road_car.yaml"], "shipped"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, tmp_path, monkeypatch, header, options, cause):
    monkeypatch.chdir(tmp_path)
    drive = tmp_path / "a.positive.json"
    drive.write_text(text := header + "".join(f"\n{i / 10},0.1,{10 + i / 100},0" for i in range(200)))
    status, result = cli("calibrate", drive, "--out=van.yaml", *options)
    assert (status, list(tmp_path.iterdir()), drive.read_text()) == (2, [drive], text)
    assert cause in result["error"]
