"""The adapters' geometry, and the shipped profile against Autoware's gate. None of it needs ROS."""

import cmath
import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.ros.stacks.lead import Path, in_path, tracks_of_the_lead
from rmpc_au_cacc.ros.stacks.scan import Corridor, Geometry

ANGLES = np.radians(np.linspace(-135, 135, 1081))
WALLS = [(-3 + 0.7j, 2.5 + 0.7j), (-3 - 0.7j, 2.5 - 0.7j), (2.5 - 0.7j, 2.5 + 0.7j)]


def back(middle, heading=0.0):
    return middle - cmath.rect(0.1, heading) * 1j, middle + cmath.rect(0.1, heading) * 1j


def ranges_to(*segments):
    rays, ranges = np.exp(1j * ANGLES), np.full(len(ANGLES), np.inf)
    for start, end in segments:
        with np.errstate(all="ignore"):
            along, share = (
                (start.conjugate() * other).imag / (rays.conjugate() * (end - start)).imag
                for other in (end - start, rays)
            )
        ranges = np.where((along > 0) & (share >= 0) & (share <= 1), np.minimum(along, ranges), ranges)
    return ranges


def look(*scans, steering=0.0, angles=ANGLES):
    corridor = Corridor(Geometry(0.33, 0.27, 0.42, 0.5, 0.8, 5.0))
    for tick, ranges in enumerate(scans * (1 + (len(scans) == 1))):
        scan = Fields(
            ranges=ranges, angle_min=angles[0], angle_increment=angles[1] - angles[0], range_min=0.02, range_max=10
        )
        seen = corridor.look(scan, tick / 40, steering)
    return seen


def test_walls_faulty_beams_and_stray_ones_are_no_target():
    rng = np.random.default_rng(0)
    for segments, gap in ((WALLS, math.inf), ([*WALLS, back(1.15)], 1.0), ([*WALLS, back(1.5 + 0.55j)], math.inf)):
        for _ in range(20):
            luck, ranges = rng.random(len(ANGLES)), ranges_to(*segments) + rng.normal(0, 0.01, len(ANGLES))
            ranges = np.select(
                [luck < 0.05, luck < 0.07, luck < 0.09], [np.nan, 0.0, rng.uniform(0.1, 2, len(luck))], ranges
            )
            assert look(ranges).gap == pytest.approx(gap, abs=0.03)


def test_the_corridor_bends_with_the_steering_and_keeps_a_car_that_turns_first():
    def on_the_bend(turn):
        return ranges_to(back(2j - 2j * cmath.exp(1j * turn) - 0.27, turn))

    steering = math.atan(0.33 / 2)
    assert look(on_the_bend(1.0), steering=steering).gap == pytest.approx(2 - 0.42, abs=0.05)
    assert look(on_the_bend(1.0)).gap == look(on_the_bend(1.0), steering=-steering).gap == math.inf
    drifting = [ranges_to(back(2.15 + 0.1j * tick)) for tick in range(8)]
    assert look(*drifting).gap < 2.3 < look(drifting[-1]).gap


def test_the_rate_is_of_one_target_and_has_its_own_time():
    closing = [ranges_to(back(2.15 - tick / 40)) for tick in range(9)]
    assert look(*closing)[1:] == pytest.approx((-1, 0.15), abs=0.01)
    assert look(*closing, *[ranges_to(back(1.0))] * 2).rate is None


def test_a_blind_lidar_never_says_that_nothing_is_ahead():
    assert all(math.isnan(look(ranges).gap) for ranges in (ANGLES * np.nan, ANGLES * 0, ANGLES[:0]))
    assert look(ANGLES * 0 - np.inf).gap == -math.inf
    ranges = ranges_to(back(1.15))
    assert look(ranges[::-1], angles=ANGLES[::-1] + math.tau).gap == pytest.approx(1, abs=0.01)


def thing(place, heading=0.0, label=1, size=(4.0, 2.0), corners=()):
    turn = Fields(x=0, y=0, z=math.sin(heading / 2), w=math.cos(heading / 2))
    pose, twist = (
        Fields(position=Fields(x=place.real, y=place.imag), orientation=turn),
        Fields(linear=Fields(x=10, y=0)),
    )
    points = [Fields(x=corner.real, y=corner.imag) for corner in corners]
    return Fields(
        kinematics=Fields(
            initial_pose_with_covariance=Fields(pose=pose), initial_twist_with_covariance=Fields(twist=twist)
        ),
        classification=[Fields(label=label, probability=1)],
        shape=Fields(type=2 * bool(corners), footprint=Fields(points=points), dimensions=Fields(x=size[0], y=size[1])),
    )


def test_the_lead_is_along_the_path_from_bumper_to_bumper():
    path = Path([0, 0, 20, complex(math.nan), *(20 + 50j - 50j * cmath.exp(0.02j * n) for n in range(1, 60))])
    on_the_bend = 20 + 50j - 50j * cmath.exp(0.8j)
    things = [thing(50 + 0j), thing(10 + 3.5j), thing(-8 + 0j), thing(15 + 0j, label=10), thing(on_the_bend, 0.8)]
    things += [thing(on_the_bend + 0.2, 0.8), thing(on_the_bend, 0.8, corners=(1 + 0j, 2 + 1j, 2 - 1j))]
    found = in_path(things, path, 3.8, 2.4)
    assert [one.number for one in found] == [4, 5, 6]
    assert (found[0].gap, found[0].speed) == pytest.approx((60 - 2 - 3.8, 10), abs=0.1)
    assert tracks_of_the_lead(found, 1.0) == {4, 5}


@pytest.mark.parametrize(("changes", "holds"), [({}, True), ({"errors.lag": 0.4}, False)])
def test_the_autoware_profile_covers_the_gates_limit_on_jerk(changes, holds):
    """Between any two moments, the speed may stray from the profile's extremes by no more than its impulse."""
    assumed, rng, dt = load_profile("autoware", changes).settings.assumptions, np.random.default_rng(0), 0.02
    lag, restless, worst = rng.choice([0.02, 0.2], 300), rng.choice([0.1, 0.2, 0.5], 300), 0.0
    command, gated, accel, most, least, above, below = np.zeros((7, 300))
    for tick in range(1500):
        if tick % 10 == 0:
            command = np.where(rng.random(300) < restless, rng.uniform(-7, 4, 300).clip(*assumed.commands), command)
        gated = command.clip(gated - 4 * dt, gated + 4 * dt)
        accel += (gated - accel) * -np.expm1(-dt / lag)
        most += (command - most) * -np.expm1(-dt / np.where(command > most, *assumed.lag))
        least += (command - least) * -np.expm1(-dt / np.where(command < least, *assumed.lag))
        above = (above + (accel - most - assumed.unmodelled) * dt).clip(min=0)
        below = (below + (least - accel - assumed.unmodelled) * dt).clip(min=0)
        worst = max(worst, above.max(), below.max())
    assert (worst <= assumed.drivetrain.impulse) == holds


def test_a_known_car_survives_a_jerk_of_the_steering_and_is_not_called_gone_if_it_turns_dark():
    ranges, corridor = ranges_to(back(1.15)), Corridor(Geometry(0.33, 0.27, 0.42, 0.5, 0.8, 5.0))
    dark = np.where(np.isfinite(ranges), np.nan, ranges)
    scans = [(ranges, 0.0), (ranges, 0.0), (ranges, 0.35), *[(dark, 0.0)] * 20]
    shape = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_min": 0.02, "range_max": 10}
    gaps = [corridor.look(Fields(ranges=one, **shape), n / 40, steering).gap for n, (one, steering) in enumerate(scans)]
    assert gaps[1:] == pytest.approx([1, 1] + [math.nan] * 20, abs=0.01, nan_ok=True)


def test_only_the_part_of_an_object_that_is_in_the_corridor_counts():
    (hedge,) = in_path([thing(0j, corners=(-5 + 3j, 40 + 1.1j, 40 + 3j))], Path([0, 100]), 3.8, 2.4)
    assert hedge.gap == pytest.approx(33.8, abs=0.1)
