"""Profiles and scenarios as people write them."""

import pytest

from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.sim.scenario import load_scenario


def profile(tmp_path, body, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_text(f"/**:\r\n  ros__parameters:\r\n    {body}\r\n", encoding)
    return load_profile(str(tmp_path / "mine.yaml")).settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "value"), [("1", 1), ("1.0", 1), ("1e-3", 0.001), ("'2'", 2)])
def test_a_number_may_be_spelt_in_any_usual_way(tmp_path, text, value, encoding):
    assert profile(tmp_path, f"bound_weight: {text}", encoding).bound_weight == value
    assert load_scenario(f"{{link: {{delay: {text}}}}}").link.delay == value


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("delay: {lagg: 0.4}", "the nearest valid one is 'delay.lag'"),
        ("horizon: 2.5", "horizon: Input should be a valid integer"),
        ("bound_weight: .nan", "bound_weight"),
        ("bound_weight: 1,7", "bound_weight"),
        ("horizon: 5\n    horizon: 6", "given twice"),
        (
            "limits: {min_command: -4}",
            "terminal.bound_cap, 6, is too high: set it to 3, and bound.standing_braking to 1.8",
        ),
        ("horizon: " + "[" * 50, "limit of 20 levels"),
        ("horizon: " + "[" * 5000, "nest"),
        ("#" + "x" * 1_000_000, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_profile_is_refused_with_its_cause(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        profile(tmp_path, body)


def test_an_unknown_scenario_key_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="'link.loss'"):
        load_scenario("{link: {los: 0.1}}")
