"""A straight, level lane in SUMO. Every car has Plexe's body, and is counted from 0 at the head."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import libsumo

from rmpc_au_cacc.cacc.profile.settings import VehicleProfile

STEP = 0.01
"""Seconds, as in Plexe's own examples."""
LENGTH, TOP_SPEED, RADAR_RANGE = 4.5, 60.0, 250.0

ACC, PATH, PLOEG = 1, 2, 4
"""Plexe's numbers for its laws."""

_NETWORK = """<net version="1.16"><edge id="road" from="a" to="b">
<lane id="road_0" index="0" speed="60" length="90000" shape="0,0 90000,0"/></edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
<junction id="b" type="dead_end" x="90000" y="0" incLanes="road_0" intLanes=""/></net>"""

_OPTIONS = f"--step-length {STEP} --collision.action warn --time-to-teleport -1 --no-warnings --no-step-log -X never"


class State(NamedTuple):
    """One car, as SUMO measures it. The gap is from bumper to bumper, and infinite at the head."""

    position: float
    speed: float
    acceleration: float
    gap: float


class Crash(NamedTuple):
    """A collision that SUMO reports: the car that ran into the one ahead, and how much faster it was."""

    car: int
    impact: float


def _routes(body: VehicleProfile, speed: float, gaps: Sequence[float]) -> str:
    """With a minGap of 0, SUMO's gaps and collisions are those of the bumpers. Neighbours have opposite lags."""
    braking, setbacks = -body.limits.min_command, [0.0, *itertools.accumulate(gap + LENGTH for gap in gaps)]
    cars = (
        f'<vehicle id="{car}" type="car{car % 2}" route="r" depart="0" departPos="{LENGTH + setbacks[-1] - setback}"'
        f' departSpeed="{speed}" insertionChecks="none"/>'
        for car, setback in enumerate(setbacks)
    )
    kinds = (
        f'<vType id="car{kind}" carFollowModel="CC" lanesCount="1" tauEngine="{lag}" length="{LENGTH}" minGap="0"'
        f' accel="{body.limits.max_command}" decel="{braking}" emergencyDecel="{braking}" maxSpeed="{TOP_SPEED}"'
        ' speedDev="0"/>'
        for kind, lag in enumerate(body.assumptions.lag)
    )
    return f'<routes><route id="r" edges="road"/>{"".join(kinds)}{"".join(cars)}</routes>'


@contextlib.contextmanager
def running(body: VehicleProfile, speed: float, gaps: Sequence[float]) -> Iterator[None]:
    """Start SUMO with cars at these gaps, which have the lag and the command range of `body`."""
    with tempfile.TemporaryDirectory() as folder:
        network, routes = Path(folder) / "lane.net.xml", Path(folder) / "cars.rou.xml"
        network.write_text(_NETWORK)
        routes.write_text(_routes(body, speed, gaps))
        libsumo.start(["sumo", "-n", str(network), "-r", str(routes), *_OPTIONS.split()])
        try:
            libsumo.simulationStep()
            for car in range(len(gaps) + 1):
                libsumo.vehicle.setSpeedMode(str(car), 0)  # SUMO's own safety rules must not help anybody
                tell(car, "ccds", TOP_SPEED)  # the cruise control's speed
                tell(car, "ccac", ACC)  # without an active law, a model of a human drives
            yield
        finally:
            libsumo.close()


def tell(car: int, key: str, *values: float | str) -> None:
    """Set one of Plexe's parameters."""
    libsumo.vehicle.setParameter(str(car), f"carFollowModel.{key}", ":".join(map(str, values)))


def ask(car: int, key: str) -> list[str]:
    """Read one of Plexe's parameters."""
    return str(libsumo.vehicle.getParameter(str(car), f"carFollowModel.{key}")).split(":")


def command(car: int, acceleration: float) -> None:
    """Override the car's law. The command passes through the same lag as the law's would."""
    tell(car, "ccfa", 1, acceleration)


def state(car: int) -> State:
    """The truth."""
    vehicle, name = libsumo.vehicle, str(car)
    ahead = vehicle.getLeader(name, RADAR_RANGE)
    gap = ahead[1] if ahead and ahead[0] else float("inf")
    return State(vehicle.getLanePosition(name), vehicle.getSpeed(name), vehicle.getAcceleration(name), gap)


def advance() -> list[Crash]:
    """Move on by one step."""
    libsumo.simulationStep()
    return [Crash(int(c.collider), c.colliderSpeed - c.victimSpeed) for c in libsumo.simulation.getCollisions()]


def version() -> str:
    """Such as "SUMO 1.28.0"."""
    return str(libsumo.simulation.getVersion()[1])
