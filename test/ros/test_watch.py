"""`watch`: finding vehicles, and showing them."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from std_msgs.msg import String

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.cacc.records.codec import encode_step
from rmpc_au_cacc.cli.board import board
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.ros.lookout import Lookout
from rmpc_au_cacc.ros.sighting import SILENCE, Sighting, is_sound


@pytest.fixture(scope="module")
def step():
    member = Member(load_profile("car"), "b", bytes(32))
    member.begin_drive()
    for name, value in (("gap", 80.0), ("velocity", 20.0), ("gap_rate", 0.0), ("acceleration", 0.0)):
        member.offer(name, value, 10.0, 9.95)
    member.update(10.0)
    return member.step


def heard(step, namespace="/b", after=0.0):
    sighting = Sighting(namespace)
    sighting.take(encode_step(0, step), 0.0)
    return sighting.figures(after)


def test_it_shows_a_real_member_on_a_pipe_in_ascii_and_as_json(bench, key_file, tmp_path):
    bench.start("vehicle", name="[bold]é", key_file=str(key_file), engaged=False)
    command = [sys.executable, "-m", "rmpc_au_cacc", "watch", "--wait=60", f"--namespace={bench.namespace}"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "COLUMNS": "80"}
    with (screen := tmp_path / "screen").open("wb") as file:
        as_a_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
        live = bench.enter_context(subprocess.Popen(as_a_background_job, stdout=file, stderr=file, env=ascii_only))
    bench.callback(live.kill)
    said = json.loads(subprocess.run([*command, "--json"], capture_output=True, timeout=180).stdout)
    assert [(one["namespace"], one["name"], one["mode"]) for one in said["vehicles"]] == [
        (bench.namespace, "[bold]é", "off")
    ]
    bench.until(lambda: b"[bold]\\xe9: following no member" in screen.read_bytes())
    live.send_signal(signal.SIGINT)
    assert live.wait(60) in (0, 1)
    lines = screen.read_bytes().decode("ascii").splitlines()
    assert lines[-1] in ("1 disengaged", "1 silent")
    assert all(line.isprintable() and len(line) <= 80 for line in lines)


def test_vehicles_are_found_as_they_come_but_only_in_the_namespace(bench, step):
    lookout, record = Lookout(bench.node, f"{bench.namespace}/lane"), String(data=encode_step(0, step))

    def found():
        lookout.look()
        return {one.namespace.removeprefix(bench.namespace): one.problem for one in lookout.sightings}

    bench.collect(String, "lane/only_recorded/step_record")
    bench.feed = {"lane/a/step_record": record, "lane_2/step_record": record}
    bench.until(lambda: found() == {"/lane/a": ""})
    bench.feed |= {"lane/b/step_record": String(data="{"), "lane/step_record": String(data='{"version": 99}')}
    bench.until(lambda: found().get("/lane/b") == "its record cannot be read" and "99" in found().get("/lane", ""))
    assert len(found()) == 3
    assert "unheard" in board([one.figures(0.0) for one in lookout.sightings], 80).plain


def test_no_vehicle_is_an_error(cli):
    status, said = cli("watch", "--wait=0", "--namespace=nobody")
    assert (status, said["ok"]) == (2, False)
    assert "no vehicle was found" in said["error"]


def test_a_silent_vehicle_is_not_guaranteed_and_shows_no_old_figures(step):
    fresh, silent = heard(step), heard(step, after=3 * SILENCE)
    assert (fresh["guaranteed"], is_sound(fresh), silent["guaranteed"], is_sound(silent)) == (True, True, False, False)
    assert f"{step.decision.least_safe_gap:.2f}" in board([fresh], 80).plain
    assert "SILENT" in (text := board([silent], 80).plain)
    assert "no step for 3 s" in text
    assert f"{step.decision.gap:.2f}" not in text


def test_names_stay_text_within_80_columns(step):
    name = "[red]\x1b[2J\n\u202e" + "x" * 5000
    text = board([heard(replace(step, member=replace(step.member, name=name)), "/far" * 40 + "/v2")], 80).plain
    assert "[red]?[2J??" in text
    assert "/far/v2 " in text
    assert all(line.isprintable() and len(line) <= 80 for line in text.splitlines())
    assert len(text.splitlines()) < 10


def test_a_short_window_keeps_the_details_of_trouble_and_says_what_it_leaves_out(step):
    vehicles = [*(heard(step, f"/v{number}") for number in range(9)), heard(step, "/lost", after=5.0)]
    lines = board(vehicles, 80, 15).plain.splitlines()
    assert len(lines) <= 15
    assert "no step for 5 s" in lines[-1]
    assert board(vehicles, 80, 8).plain.splitlines()[-1].startswith("and 6 more")
