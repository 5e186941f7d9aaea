"""Files that a release wrote open whole in every later one. The archives in stored/ are never written again."""

import shutil

import pytest
from support import ROOT

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.cacc.profile import profile_text
from rmpc_au_cacc.platoon import Member

# For each profile in an archive: the facets of its set, and the steps and least gap of its bag.
STORED = [
    ("format-1", "van", 854, 40, 6.424341),
    ("format-1", "paper", 20, 20, 10.361925),
    ("format-2", "van", 347, 40, 17.115171),
    ("format-3", "van", 347, 80, 39.325937),
    ("format-4", "van", 347, 80, 37.11127),
    ("format-5", "van", 347, 80, 39.210863),
]


@pytest.mark.parametrize(("archive", "name", "facets", "steps", "least_gap"), STORED)
def test_a_stored_profile_set_and_bag_open(cli, tmp_path, archive, name, facets, steps, least_gap):
    shutil.unpack_archive(ROOT / "test" / "stored" / f"{archive}.zip", tmp_path)

    profile = tmp_path / f"{name}.yaml"
    status, result = cli("sets", "--profile", profile, "--verify", profile.with_suffix(".positive.json"))
    assert (status, result["facets"]) == (0, facets)

    status, result = cli("analyze", tmp_path / name)
    assert (status, result["steps"], result["problems"]) == (0, steps, [])
    assert result["min_gap"] == pytest.approx(least_gap)

    status, result = cli("replay", tmp_path / name)
    assert (status, result["steps"]) == (0, steps)


def test_stored_promises_still_bind(tmp_path):
    shutil.unpack_archive(ROOT / "test" / "stored" / "format-3.zip", tmp_path)
    member = Member(load_profile("car"), "b", bytes(32), promises=(tmp_path / "b.json").read_text())
    assert (member.partner, member.allowed_braking) == ("a", pytest.approx(4.8))


def test_a_vehicle_profile_with_the_terminal_gain_of_earlier_releases_loads(tmp_path):
    text = profile_text(car := load_profile("car"))
    assert text.count("    terminal:\n") == 1
    (path := tmp_path / "car.yaml").write_text(
        text.replace("    terminal:\n", "    terminal:\n      gain: [0, 0, 0]\n")
    )
    assert load_profile(path).settings == car.settings


def test_where_it_now_decides_otherwise_replay_says_that_the_bag_is_older(cli, tmp_path):
    shutil.unpack_archive(ROOT / "test" / "stored" / "format-1.zip", tmp_path)
    van, paper = (cli("replay", tmp_path / name)[1] for name in ("van", "paper"))
    assert van["verdict"].endswith("would differ; the bag is from an earlier release")
    assert van["max_command_difference"] < 1.5
    assert paper["differing_steps"] == 0
