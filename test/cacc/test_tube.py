import json
import shutil

import pytest
from drives import follower
from support import ROOT

from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.cacc.profile.terminal import load_set
from rmpc_au_cacc.cacc.tube import search
from rmpc_au_cacc.cacc.tube.adversary import Adversary
from rmpc_au_cacc.cacc.tube.invariant import invariant_extent
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.rmpc import SetError


@pytest.mark.parametrize("name", ["highway_car", "highway_truck"])
def test_a_fresh_search_stays_within_the_shipped_tube(name, monkeypatch):
    monkeypatch.setattr(search, "ROUNDS", 40)
    tube = follower(name).terminal.tube
    adversary = Adversary(follower(name).profile.settings, tube.drift)
    ahead, behind = adversary.replayed(search.worst_drives(adversary, seed=1))
    assert tube.ahead / 4 < ahead < tube.ahead
    assert tube.behind / 4 < behind < tube.behind


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: stored.pop("tube"), "is missing"),
        (lambda stored: stored["tube"].update(ahead=5.0), "too narrow: ahead is 5"),
        (lambda stored: stored["tube"].update(behind=3.0), "too narrow: behind is 3"),
        (lambda stored: stored["tube"].update(drives=["AAAA", "?"]), "drive is damaged"),
        (lambda stored: stored["model"].update({"sensing.dropout": 0.1}), "sensing.dropout is 0.1 in the set"),
    ],
)
def test_a_tube_is_checked_when_it_is_loaded(tmp_path, spoil, message):
    shutil.copy(ROOT / "config" / "highway_car.yaml", tmp_path / "van.yaml")
    spoil(stored := json.loads((ROOT / "config" / "highway_car.positive.json").read_text()))
    (tmp_path / "van.positive.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        load_set(load_profile(str(tmp_path / "van.yaml")))


def test_the_invariant_set_grows_with_the_tracked_braking_and_with_the_errors():
    def width(changes):
        tube = invariant_extent(load_profile("highway_car", changes).settings)
        return tube.ahead + tube.behind

    assert width({"tracking.braking": 2.5}) < width({}) < width({"errors.lag": 0.4})


def test_a_vehicle_that_feedback_cannot_hold_is_refused():
    changes = {"errors.lag": 0.9, "delay.lag": 2.0}
    with pytest.raises(SetError, match=r"set tracking\.braking to 0"):
        invariant_extent(load_profile("highway_car", changes).settings)
