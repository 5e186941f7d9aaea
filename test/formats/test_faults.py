"""The small inputs in test/faults, each of which stands for a kind of file that people bring."""

import os
import random
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import yaml
from recordings import figures, write_bag
from support import ROOT

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import blank, encode
from rmpc_au_cacc.sim.options import DriveOptions

FAULTS = ROOT / "test" / "faults"
TOPICS = "--gap-topic=/range", "--velocity-topic=/speed"


@pytest.mark.parametrize(
    ("name", "options", "seconds", "first", "top", "said"),
    [
        ("traces/r_rownames.txt", {}, 1.5, 20, 20, "speed 'speed_mps'"),
        ("traces/savetxt_header.txt", {}, 3, 10, 12.5, "time 'time'"),
        ("traces/savetxt_header.txt", {"time_column": "time", "column": "speed"}, 3, 10, 12.5, "top speed 12.5 m/s"),
        ("traces/amps_as_speed.csv", {}, 3, 10, 12, "speed 'vEgo'"),
        ("traces/time_gap_as_time.csv", {"time_column": "frame", "time_unit": "0.1 s"}, 0.3, 10, 10, "time 'frame'"),
        ("traces/accel_as_speed.csv", {}, 2, 40, 42, "'v_Vel' states no unit"),
        ("traces/accel_as_speed.csv", {"unit": "ft/s"}, 2, 12.192, 12.802, "(ft/s)"),
        ("traces/cm_per_s.csv", {}, 3, 0.4, 0.5, "(cm/s)"),
        ("traces/ft_per_s.csv", {}, 3, 12.192, 13.411, "(ft/s)"),
        ("traces/hhmmss.csv", {}, 3, 10, 10, "(hhmmss)"),
        ("traces/millis.csv", {}, 300, 10, 10, "--time-unit"),
        ("traces/millis.csv", {"time_unit": "ms"}, 0.3, 10, 10, "(ms)"),
        ("traces/two_cars.csv", {"where": "id=b"}, 0.4, 20, 20, "where id=b"),
        ("traces/mostly_blank.csv", {}, 2, 5, 7, "4 of 7 rows skipped, which leaves out 88 s of 90"),
        ("traces/backs_up.csv", {}, 4, 0, 4, "down to -0.6 m/s, clipped to 0"),
        ("traces/ros2_echo.csv", {"time_column": "1", "column": "4"}, 1.5, 10, 11.5, "time '1' and '2'"),
        ("traces/repeats_1hz.csv", {}, 2.5, 8.333, 9.722, "spread evenly"),
        ("traces/rostopic_sim_time.csv", {}, 2, 10, 12, "(ns, by its name)"),
        ("traces/late_start.csv", {}, 0.4, 10, 10, "305 of 310 rows skipped"),
        ("traces/one_cell_header.txt", {}, 9, 0, 5.588, "speed 'Target Speed, mph' (mph)"),
        ("traces/quoted_lists.csv", {}, 20, 10, 20, "speed 'speed'"),
        ("traces/underscore_time.csv", {}, 10, 0, 2, "time 'timestamp' (clock times)"),
        ("bags/first_stamp_zero_sim", {}, 6, 20, 20, "stamps that are zero"),
        ("bags/first_at_zero", {}, 6, 20, 20, "recorded at time 0"),
        ("bags/rollback", {}, 6, 0, 6, "down to -0.6 m/s, clipped to 0"),
        ("bags/float32", {}, 6, 20, 20, "speed '/speed'"),
        ("bags/twist", {}, 6, 20, 20, "time by arrival"),
    ],
)
def test_a_trace_is_read_right_and_says_how(caplog, name, options, seconds, first, top, said):
    times, speeds = np.transpose(DriveOptions(trace=str(FAULTS / name), **options).build().front.speeds)
    assert (times[-1], speeds[0], speeds.max()) == pytest.approx((seconds, first, top), abs=1e-3)
    assert said in caplog.text


@pytest.mark.parametrize(
    ("name", "asks"), [("time_gap_as_time.csv", "--time-column"), ("two_cars.csv", "--where id=a")]
)
def test_what_cannot_be_known_is_asked(cli, name, asks):
    status, result = cli("simulate", "--trace", FAULTS / "traces" / name)
    assert (status, asks in result["error"]) == (2, True)


@pytest.mark.parametrize("name", ["first_at_zero", "float32", "twist"])
def test_a_bag_is_analysed(cli, name):
    _, result = cli("analyze", FAULTS / "bags" / name, *TOPICS)
    assert result["duration"] == pytest.approx(6, abs=0.21)
    assert result["min_gap"] == 10
    assert any("time 0" in note for note in result["notes"]) == (name == "first_at_zero")


def speed_messages(kind, rows):
    """Each row is (arrival, stamp, speed)."""
    carrier = wire.CARRIERS[kind]
    filled = (carrier.fill(blank(carrier.type_name), speed, stamp) for _, stamp, speed in rows)
    return [
        ("/speed", carrier.type_name, round(row[0] * 1e9), encode(one)) for row, one in zip(rows, filled, strict=True)
    ]


RAMP = [k / 10 for k in range(100)]


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(1e9 + t, 0, t) for t in RAMP], id="all stamps are zero"),
        pytest.param([(1e9 + t, (50 + t) * (k % 7 != 3), t) for k, t in enumerate(RAMP)], id="some are"),
        pytest.param([(1e9 + t, 50 + t % 4, t) for t in RAMP], id="stamps restart"),
        pytest.param([(1e9 + t, t + 1e9 * (t > 3), t) for t in RAMP], id="the sender's clock is set"),
        pytest.param([(1e9 + t * 5, 50 + t, t) for t in RAMP], id="a slow simulation"),
        pytest.param([(50 + t % 4, 50 + t % 4, t) for t in RAMP], id="the recorder's clock restarts"),
        pytest.param([((1e9 + t) * (t > 0.25), 1e9 + t, t) for t in RAMP], id="first messages at time 0"),
        pytest.param(random.Random(0).sample([(1e9 + t, 1e9 + t, t) for t in RAMP], 100), id="rows shuffled"),
        pytest.param([(1e9 + t, 1e9 + t, t) for t in RAMP[50:] + RAMP[:50]], id="halves swapped"),
    ],
)
def test_a_bags_times_are_mended(tmp_path, rows):
    trace = DriveOptions(
        trace=str(write_bag(tmp_path / "bag", speed_messages("TwistWithCovarianceStamped", rows)))
    ).recorded
    np.testing.assert_allclose([trace.times, trace.speeds], [RAMP, RAMP], atol=1e-4)


def test_step_records_are_read_in_order_of_time_whatever_their_rows(cli, tour, tmp_path):
    shuffled = write_bag(tmp_path / "bag", random.Random(0).sample(tour.messages, len(tour.messages)))
    assert figures(cli("analyze", shuffled)[1]) == figures(cli("analyze", tour.path)[1])
    assert cli("replay", shuffled)[1]["differing_steps"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_bag_gives_no_clean_verdict_as_a_trace_or_a_recording(cli, tmp_path, seed):
    rng, folder = (
        random.Random(seed),
        write_bag(tmp_path / "bag", speed_messages("Odometry", [(9 + t, 9 + t, t) for t in RAMP])),
    )
    whole = (file := next(folder.glob("*.db3"))).read_bytes()
    _, clean = cli("simulate", "--trace", folder, "--duration=1")
    for _ in range(12):
        at = rng.randrange(len(whole)) // 4096 * 4096
        file.write_bytes(
            rng.choice([whole[: at + rng.randrange(4096)], whole[:at] + rng.randbytes(4096) + whole[at + 4096 :]])
        )
        status, result = cli("simulate", "--trace", folder, "--duration=1")
        assert status or result["trace"] == clean["trace"] or result["verdict"] != clean["verdict"]
        assert cli("analyze", folder, "--gap-topic=/speed", "--velocity-topic=/speed")[0]


@pytest.mark.parametrize(
    "command",
    [("simulate", "--trace"), ("analyze",), ("replay",), ("simulate", "--profile"), ("simulate", "--scenario")],
)
def test_a_ros_1_bag_or_an_archive_gets_the_command_that_converts_it(cli, tmp_path, command):
    (old := tmp_path / "my drive.bag").write_bytes(b"#ROSBAG V2.0\n" + bytes(100))
    with zipfile.ZipFile(packed := tmp_path / "a;b.zip", "w") as archive:
        archive.writestr("log.csv", "")
    for path, converter in ((old, "rosbags-convert --src"), (packed, "unzip")):
        status, result = cli(*command, path)
        assert (status, f"{converter} {shlex.quote(str(path))}" in result["error"]) == (2, True)


@pytest.mark.parametrize("name", ["with_use_sim_time", "dumped_node_key"])
def test_a_profile_may_have_the_keys_and_the_shape_of_ros(name):
    assert load_profile(str(FAULTS / "profiles" / f"{name}.yaml")).settings.bound_weight == 2


def test_a_whole_dump_is_the_profile_that_it_was_made_from(tmp_path):
    truck = load_profile("truck").settings
    own = {"profile": "truck", "engaged": True, "use_sim_time": False, "qos_overrides": {"/clock": {"depth": 1}}}
    (path := tmp_path / "dump.yaml").write_text(
        yaml.dump({"/v2/vehicle": {"ros__parameters": truck.model_dump(mode="json") | own}})
    )
    assert load_profile(str(path)).settings == truck
    path.write_text("/**: {ros__parameters: {profile: truck}}\nlidar: {ros__parameters: {rpm: 600}}")
    assert load_profile(str(path)).settings == truck
    path.write_text("a: {ros__parameters: {horizon: 5}}\nb: {ros__parameters: {horizon: 6}}")
    with pytest.raises(InputError, match="/a and /b"):
        load_profile(str(path))


@pytest.mark.parametrize("words", [["simulate", "--duration=1"], ["simulate", "--scenario=é"]])
def test_an_ascii_terminal_gets_plain_text(words):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "rmpc_au_cacc", *words]
    done = subprocess.run(command, env=os.environ | ascii_only, capture_output=True, encoding="ascii")
    assert "Traceback" not in done.stderr
    assert r"m/s\xb2" in done.stdout or "is neither a file" in done.stderr


@pytest.mark.parametrize("words", [[], ["--json"]])
def test_output_that_nobody_reads_ends_quietly(words):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "rmpc_au_cacc", "simulate", "--duration=1", *words]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert "BrokenPipe" not in done.stderr
