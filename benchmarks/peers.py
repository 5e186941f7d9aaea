"""Other controllers, on our simulated body, sensors and link, and SUMO's own model."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rmpc_au_cacc.arrays import Array
from rmpc_au_cacc.cacc.inputs import Inputs
from rmpc_au_cacc.sim.drivers import Driver
from rmpc_au_cacc.sim.front import LOOKAHEAD
from rmpc_au_cacc.sim.scenario import Scenario

STEP = 0.1
"""The peers run twice as often as we do."""


@dataclass(frozen=True)
class Linear:
    """u = a_front + kp e + kd e', for the spacing error e = gap - standstill - time_gap v.

    With `filtered`, that passes through 1 / (time_gap s + 1), which is Ploeg's CACC.
    """

    standstill: float
    time_gap: float
    kp: float
    kd: float
    v2v: bool = True
    filtered: bool = False

    def gap_at(self, speed: float) -> float:
        """The equilibrium."""
        return self.standstill + self.time_gap * speed


class LinearFollower:
    """Our V2V message holds a speed only, so this is handed the front vehicle's acceleration along with each one."""

    def __init__(self, law: Linear, scenario: Scenario) -> None:
        self._law, self._front, self._command = law, Driver(scenario.front, LOOKAHEAD), 0.0

    def command(self, inputs: Inputs) -> float:
        """Without V2V it carries on from its own sensors."""
        law, front, heard = self._law, self._front, inputs.front_velocity
        if not (inputs.gap and inputs.velocity and inputs.gap_rate and inputs.acceleration):
            return self._command
        error = inputs.gap.value - law.gap_at(inputs.velocity.value)
        rate = inputs.gap_rate.value - law.time_gap * inputs.acceleration.value
        sent = heard.time + heard.spread / 2 if heard and law.v2v else None
        copied = 0.0 if sent is None else (front.wished_speed(sent + LOOKAHEAD) - front.wished_speed(sent)) / LOOKAHEAD
        share = 1 - math.exp(-STEP / law.time_gap) if law.filtered else 1.0
        self._command += (copied + law.kp * error + law.kd * rate - self._command) * share
        return self._command


_ROAD = """<net version="1.16"><edge id="road" from="a" to="b">
<lane id="road_0" index="0" speed="60" length="90000" shape="0,0 90000,0"/></edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
<junction id="b" type="dead_end" x="90000" y="0" incLanes="road_0" intLanes=""/></net>"""

_VEHICLES = """<routes><route id="r" edges="road"/>
<vType id="car" carFollowModel="CACC" tau="{time_gap}" minGap="2" length="5" accel="3" decel="7" emergencyDecel="7"
 speedDev="0" maxSpeed="60"/>
<vehicle id="front" type="car" route="r" depart="0" departPos="{ahead}" departSpeed="{speed}" insertionChecks="none"/>
<vehicle id="ego" type="car" route="r" depart="0" departPos="10" departSpeed="{speed}" insertionChecks="none"/>
</routes>"""


def drive_sumo(time_gap: float, scenario: Scenario) -> tuple[Array, Array]:
    """The gap and the ego's acceleration at each STEP. SUMO's vehicles have no lag, sensor errors or radio."""
    import libsumo

    driver, speed, rows = Driver(scenario.front, LOOKAHEAD), scenario.ego_speed, []
    with tempfile.TemporaryDirectory() as folder:
        road, vehicles = Path(folder) / "road.net.xml", Path(folder) / "vehicles.rou.xml"
        road.write_text(_ROAD)
        vehicles.write_text(_VEHICLES.format(time_gap=time_gap, speed=speed, ahead=17 + time_gap * speed))
        options = f"--step-length {STEP} --collision.action none --time-to-teleport -1 --no-warnings -X never"
        libsumo.start(["sumo", "-n", str(road), "-r", str(vehicles), *options.split()])
        try:
            libsumo.simulationStep()
            libsumo.vehicle.setSpeedMode("front", 0)
            for index in range(round(scenario.duration / STEP)):
                libsumo.vehicle.setSpeed("front", driver.wished_speed(index * STEP))
                libsumo.simulationStep()
                front, ego = map(libsumo.vehicle.getLanePosition, ("front", "ego"))
                rows.append((front - 5 - ego, libsumo.vehicle.getAcceleration("ego")))
        finally:
            libsumo.close()
    gap, accel = np.transpose(rows)
    return gap, accel
