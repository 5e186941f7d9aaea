import json
import shlex
import shutil

import pytest
from support import ROOT

from rmpc_au_cacc.cacc.profile import load_profile, terminal
from rmpc_au_cacc.cacc.profile.terminal import compute_set, load_set, read_set
from rmpc_au_cacc.errors import InputError


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.json")), ids=lambda path: path.name)
def test_a_shipped_set_is_the_one_that_its_profile_gives(path, monkeypatch):
    monkeypatch.setattr(terminal, "compute_tube", lambda *_: None)  # test_tube.py has that
    name, kind, _ = path.name.split(".")
    profile = load_profile(name, {"terminal.kind": kind})
    shipped, fresh = read_set(path).polytope, compute_set(profile).polytope
    assert load_set(profile) == read_set(path)
    assert (shipped.supports(fresh.A) <= fresh.b + 1e-6).all()
    assert (fresh.supports(shipped.A) <= shipped.b + 1e-6).all()


def changed(**changes):
    return lambda text: json.dumps(json.loads(text) | changes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (None, "cannot read"),
        (lambda text: text[:400], "damaged"),
        (changed(rows=[]), "damaged"),
        (changed(rows=[[1, 2], [3]]), "damaged"),
        (changed(rows=[[1, 0, 0, float("nan")]]), "damaged"),
        (changed(format_version=99), "format version 99"),
        (lambda text: changed(rows=json.loads(text)["rows"][:-1])(text), "not invariant"),
        (lambda text: text.replace('"step": 0.2', '"step": 0.1'), "step is 0.1 in the set and 0.2 in the profile"),
    ],
)
def test_a_bad_set_is_refused_with_a_command_that_rebuilds_it(cli, tmp_path, spoil, message):
    shutil.copy(ROOT / "config" / "paper.yaml", tmp_path / "my car.yaml")
    path = tmp_path / "my set.json"
    if spoil:
        path.write_text(spoil((ROOT / "config" / "paper.positive.json").read_text()))
    profile = load_profile(str(tmp_path / "my car.yaml"), {"terminal.file": str(path)})
    with pytest.raises(InputError, match=message) as error:
        load_set(profile)
    assert cli(*shlex.split(str(error.value).partition("Rebuild it with: rmpc-cacc")[2]))[0] == 0
    assert load_set(profile).polytope.facets == 20


def test_verify_tells_a_good_set_from_one_of_another_model(cli):
    verify = "sets", "--profile", "paper", "--verify", ROOT / "config" / "paper.positive.json"
    assert cli(*verify)[1]["volume"] == pytest.approx(510.8376, abs=1e-4)
    status, result = cli(*verify, "--set", "limits.min_gap=9")
    assert status == 1
    assert "limits.min_gap" in result["verdict"]


def test_the_advice_for_other_numbers_leaves_the_profiles_own_set_alone(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "config" / "paper.yaml", "van.yaml")
    own = shutil.copy(ROOT / "config" / "paper.positive.json", tmp_path / "van.positive.json")
    before, other = own.read_text(), ["--profile=van.yaml", "--set=limits.min_gap=9"]
    command, then = cli("solve", "--state", 15, 0, *other)[1]["error"].split("with: rmpc-cacc")[1].splitlines()
    assert cli(*shlex.split(command))[0] == 0
    assert cli("solve", "--state", 15, 0, *other, "--set", then.split()[-1])[0] == 0
    assert cli("sets", *other, "--save")[0] == 2
    assert own.read_text() == before
