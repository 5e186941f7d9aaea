"""What the simulation's nodes share: their options, and the world's account of the drive."""

import math
import time
from typing import Any

from rclpy.duration import Duration

from ...analysis.truth import NOBODY, Truth
from ...cacc.profile import Profile
from ...cacc.profile.settings import Settings, setting
from ...sim.options import PacedOptions
from ...sim.scenario import Scenario
from ..vehicle.parameters import NodeOptions, declare_parameters, read_parameters
from ..vehicle.runtime import Task


class SimulationOptions(NodeOptions, PacedOptions):
    """The parameters of `front_vehicle` and `world`."""

    members: tuple[str, ...] | None = setting(None, "For a platoon's world, the profile of each vehicle")


def read_simulation(node: Any) -> tuple[SimulationOptions, Profile, Scenario]:
    """The options, the profile and the scenario."""
    options, profile = read_parameters(node, SimulationOptions)
    options.check_rate(profile.settings)
    declare_parameters(node, options)
    return options, profile, options.build(profile.settings, len(options.members or ()))


class World(Task):
    """Logs the drive as it goes, and ends the process with its verdict."""

    def __init__(self, node: Any, settings: Settings, scenario: Scenario) -> None:
        self._node, self._step, self._steps, self._taken = node, settings.step, scenario.step_count(settings.step), 0
        self._least_gap, self._violations = math.inf, 0

    def _account(self, truth: Truth, bound: float, name: str = "") -> None:
        """Take the true state at a step of the named vehicle, and the braking that it grants."""
        self._least_gap = min(self._least_gap, truth.least_gap)
        self._violations += truth.violation
        speeds = f"ego {truth.ego_speed:.1f} m/s, front {truth.front_speed:.1f} m/s"
        log = self._node.get_logger()
        ahead = "nothing ahead" if truth.gap >= NOBODY else f"gap {truth.gap:.2f} m, y_t {bound:.2f} m/s²"
        log.info(f"{ahead}, {speeds}", throttle_duration_sec=2)
        if truth.collided:
            when, faster = self._taken * self._step, truth.ego_speed - truth.front_speed
            log.error(
                f"collision: {name or 'the ego'} hit the vehicle ahead after {when:.1f} s, {faster:.1f} m/s faster"
            )
        self._taken += 1
        if truth.collided or self._taken == self._steps:
            log.info(f"finished: least gap {self._least_gap:.2f} m, {self._violations} violations")
            self.status = int(self._violations > 0)

    def close(self) -> None:
        """Let whoever is recording catch up."""
        for publisher in self._node.publishers:
            publisher.wait_for_all_acked(Duration(seconds=2))
        time.sleep(0.1)
