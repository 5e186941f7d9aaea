import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from rmpc_au_cacc.gym import CRASH, OBSERVED
from rmpc_au_cacc.sim import simulate


def make(**arguments):
    return gymnasium.make("rmpc_au_cacc/Follow-v0", **arguments)


def episode(env, policy, seed):
    (seen, _), over = env.reset(seed=seed), False
    while not over:
        seen, reward, terminated, truncated, info = env.step(policy(seen))
        over = terminated or truncated
        yield reward, terminated, info


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")  # the action is in m/s²
def test_it_passes_check_env():
    check_env(make().unwrapped, skip_render_check=True)


@pytest.mark.parametrize("profile", ["car", "road_truck"])
@pytest.mark.parametrize("full_throttle", [False, True])
def test_any_policy_keeps_the_least_gap(profile, full_throttle):
    (env := make(profile=profile)).action_space.seed(0)
    policy = (lambda _: env.action_space.high) if full_throttle else (lambda _: env.action_space.sample())
    infos = [info for seed in range(4) for *_, info in episode(env, policy, seed)]
    assert len(infos) == 1000
    assert min(info["min_gap"] for info in infos) >= 2


def test_an_action_answers_the_observation_just_as_a_law_does():
    def law(gap, speed, front_speed):
        return 0.2 * (gap - 2 - 0.5 * speed) + 0.7 * (front_speed - speed)

    used = [0, 1, 3]
    assert [OBSERVED[place] for place in used] == ["gap", "speed", "front_speed"]
    infos = [info for *_, info in episode(make(scenario="tour"), lambda seen: law(*seen[used]), 0)]
    drive = simulate("tour", controller=lambda seen: law(seen.gap, seen.speed, seen.front_speed))
    assert [info["command"] for info in infos] == pytest.approx(drive.command[:, 1], abs=1e-3)
    assert [info["gap"] for info in infos[:-1]] == pytest.approx(drive.gap[1:, 1], abs=1e-3)


def test_without_the_gate_a_collision_ends_the_episode():
    env = make(scenario="cruise", gate=False)
    *_, (reward, terminated, info) = episode(env, lambda _: np.array([3.0], np.float32), 0)
    assert (reward, terminated, info["gap"], info["guaranteed"]) == (-CRASH, True, 0, False)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
