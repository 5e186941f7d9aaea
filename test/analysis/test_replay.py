import numpy as np
import pytest
from recordings import edit_steps, figures, messages_of, without, write_bag
from support import read_csv

from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import blank, decode, encode

EPOCH = 1_750_000_000


@pytest.mark.parametrize(
    "drive",
    [
        ["--profile=paper", "--scenario=adversary", "--duration=60"],
        ["--profile=truck", "--scenario=stop_and_go"],
        ["--scenario=adversary", "--loss=0.4", "--blackout=20:26", "--set=bound_weight=5"],
        ["--scenario=breach"],
        ["--scenario=cut_in"],
        ["--profile=road_car", "--scenario=cut_out"],
        ["--scenario={restarts: [[9, 0.3]], plant: {lateness: 1}, braking_limits: [[3, 5]], duration: 20}"],
        ["--scenario={start: {gap: 3}, duration: 10}"],
    ],
    ids=str,
)
def test_the_recorded_profile_reproduces_every_step(cli, tmp_path, drive):
    _, simulated = cli("simulate", *drive, "--bag", tmp_path / "bag")
    status, result = cli("replay", tmp_path / "bag")
    assert (status, result["steps"]) == (0, simulated["steps"])
    assert max(result["max_command_difference"], result["max_bound_difference"]) <= 1e-6


def test_a_bag_that_starts_while_braking_is_reproduced(cli, tour, tmp_path):
    status, result = cli("replay", write_bag(tmp_path / "bag", [m for m in tour.messages if m[2] > 15.1e9]))
    assert (status, result["steps"], result["differing_steps"]) == (0, 124, 0)


def test_a_command_that_the_controller_did_not_give_is_a_mismatch(cli, tour, tmp_path):
    def forge(time, record):
        record["step"]["decision"]["command"] += 1e-5 * (time == 7)

    status, result = cli("replay", write_bag(tmp_path / "bag", edit_steps(tour.messages, forge)))
    assert (status, result["max_command_difference"]) == (1, pytest.approx(1e-5))
    assert [span["time"] for span in result["differences"]] == [7]


def from_another_release(cli, folder, *drive):
    """A bag of today's format, and a copy whose memory this release must not read."""
    cli("simulate", *drive, "--bag", folder / "own")
    messages, first = messages_of(folder / "own"), []

    def alienate(_, record):
        first.append(record["memory"])
        record.update(release="another", memory=record["memory"] and first[0])  # it would parse, and is wrong

    return folder / "own", write_bag(folder / "other", edit_steps(messages, alienate))


@pytest.mark.parametrize("scenario", ["cut_in", "{start: {gap: 3}, restarts: [[9, 0.3]], duration: 20}"])
def test_a_bag_with_another_releases_memory_is_replayed_from_its_inputs(cli, tmp_path, scenario):
    own, other = from_another_release(cli, tmp_path, "--scenario", scenario)
    analysed, (status, result) = cli("analyze", own)[1], cli("replay", other)
    assert figures(cli("analyze", other)[1]) == figures(analysed)
    assert (status, result["steps"], result["differing_steps"]) == (0, analysed["steps"], 0)
    assert any("from its inputs alone" in note for note in result["notes"])


def test_without_their_memory_tracking_members_come_back_to_the_recorded_commands(cli, tmp_path):
    """A simulated platoon's bag begins in the middle of its drive."""
    own, other = from_another_release(cli, tmp_path, "--profile=highway_car", "--vehicles=2", "--duration=12")
    commands = []
    for words, name in ((["analyze", own], "old.csv"), (["replay", other], "new.csv")):
        assert cli(*words, "--namespace=v2", "--csv", tmp_path / name)[0] == 0
        commands.append(read_csv(tmp_path / name))
    old, new = commands
    assert new["guaranteed"].all()
    assert np.abs(new["command"] - old["command"])[-15:].max() < 0.05


def test_other_settings_show_what_would_differ(cli, tour, tmp_path):
    assert cli("replay", tour.path, "--set=bound_weight=1.7")[1]["differing_steps"] == 0
    status, result = cli("replay", tour.path, "--set=comfort.time_gap=0.5", "--csv", tmp_path / "new.csv")
    assert status == 0
    assert result["max_command_difference"] > 1
    assert read_csv(tmp_path / "new.csv")["command"][50:65].max() < -0.5


def test_the_closed_loop_drives_behind_the_recorded_front_vehicle(cli, tour):
    assert cli("replay", tour.path, "--closed-loop")[1]["mean_gap"] == pytest.approx(tour.result["mean_gap"], abs=0.3)
    status, result = cli("replay", tour.path, "--closed-loop", "--set=limits.min_gap=6", "--set=limits.max_speed=25")
    assert (status, result["recorded_min_gap"]) == (0, tour.result["min_gap"])
    assert result["min_gap"] == pytest.approx(tour.result["min_gap"] + 4, abs=0.5)


def test_the_saved_profile_is_the_recorded_one(cli, tmp_path):
    _, before = cli("simulate", "--profile=truck", "--set=horizon=4", "--duration=5", "--bag", tmp_path / "bag")
    assert cli("replay", tmp_path / "bag", "--save-profile", tmp_path / "mine.yaml")[0] == 0
    assert cli("simulate", "--profile", tmp_path / "mine.yaml", "--duration=5")[1]["mean_gap"] == before["mean_gap"]
    assert (tmp_path / "mine.positive.json").exists()


def foreign(messages, stamps):
    """The inputs and the command under other names and types, at an epoch time."""
    kinds = {
        "/gap": ("/radar/range", "Range"),
        "/velocity": ("/odom", "Odometry"),
        "/v2v/front_velocity": ("/leader/twist", "TwistStamped"),
        "/gap_rate": ("/radar/rate", "TwistStamped"),
        "/acceleration": ("/imu/accel", "AccelStamped"),
        "/accel_cmd": ("/control", "Float64"),
    }
    for topic, kind, time, data in messages:
        if topic in kinds:
            (value, stamp), carrier = wire.BY_TYPE[kind].read(decode(data, kind)), wire.CARRIERS[kinds[topic][1]]
            message = carrier.fill(blank(carrier.type_name), value, (stamp or 0) + stamps)
            yield kinds[topic][0], carrier.type_name, time + EPOCH * 10**9, encode(message)


TOPICS = ["--gap-topic=/radar/range", "--velocity-topic=odom", "--front-velocity-topic=/leader/twist"]
OPTIONAL = ["--gap-rate-topic=/radar/rate", "--acceleration-topic=/imu/accel", "--command-topic=/control"]


@pytest.mark.parametrize("stamps", [EPOCH, 0], ids=["stamped", "stamped on another clock"])
def test_another_stacks_bag_works_through_topic_options(cli, tour, tmp_path, stamps):
    path = write_bag(tmp_path / "bag", foreign(tour.messages, stamps))
    assert "/radar/range  sensor_msgs/msg/Range" in cli("replay", path)[1]["error"]
    status, result = cli("replay", path, *TOPICS, *OPTIONAL, "--csv", tmp_path / "new.csv")
    assert (status, sum(result["time_in_mode"].values())) == (0, pytest.approx(39.6))
    assert result["time_in_mode"]["follow"] > (39.5 if stamps else 39.3)  # the recorded stop has nothing to spare
    assert any("not on the recorder's clock" in note for note in result["notes"]) == (stamps == 0)
    cli("analyze", tour.path, "--csv", tmp_path / "old.csv")
    new, old = (read_csv(tmp_path / name)["command"] for name in ("new.csv", "old.csv"))
    assert np.abs(new[50:] - old[51:-1]).mean() < (1e-3 if stamps else 0.1)  # its first step is our second
    assert cli("analyze", path, *TOPICS)[1]["min_gap"] == pytest.approx(tour.result["min_gap"], abs=0.1)
    assert cli("replay", path, *TOPICS, "--closed-loop")[1]["violations"] == 0


def test_a_bag_serves_as_a_trace(cli, tour, tmp_path):
    assert cli("simulate", "--trace", tour.path)[1]["mean_gap"] == pytest.approx(tour.result["mean_gap"], abs=0.3)
    path = write_bag(tmp_path / "bag", without(foreign(tour.messages, EPOCH), "/radar/rate"))
    assert "choose one with --column" in cli("simulate", "--trace", path)[1]["error"]
    assert cli("simulate", "--trace", path, "--column=/odom")[1]["duration"] == pytest.approx(40, abs=0.3)
