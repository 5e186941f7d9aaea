"""Chrono's HMMWV, with tyres, engine and gearbox, behind an interface that takes an acceleration."""

import sys
from collections import deque
from pathlib import Path

import pychrono as chrono
from pychrono import vehicle

DT, STRIDES = 0.005, 2
ROLLING_RADIUS = 0.46
"""In metres, as one would set it from a drive at a known speed."""

FULL_BRAKES, FULL_THROTTLE = 11.2, 5.0
"""The accelerations that the interface expects of each pedal, in m/s². A loop on an accelerometer trims them."""

PEDAL_LAG, DEAD_TICKS = 0.1, 8


class Hmmwv:
    """On a level road. `grip` may be changed while it drives."""

    def __init__(self) -> None:
        data = Path(sys.prefix, "share/chrono/data")
        chrono.SetChronoDataPath(f"{data}/")
        vehicle.SetDataPath(f"{data}/vehicle/")
        self._model = model = vehicle.HMMWV_Reduced()
        model.SetContactMethod(chrono.ChContactMethod_NSC)
        model.SetChassisFixed(False)
        model.SetInitPosition(chrono.ChCoordsysD(chrono.ChVectorD(0, 0, 0.55), chrono.QUNIT))
        model.SetPowertrainType(vehicle.PowertrainModelType_SHAFTS)
        model.SetDriveType(vehicle.DrivelineTypeWV_AWD)
        model.SetTireType(vehicle.TireModelType_TMEASY)
        model.SetTireStepSize(DT / STRIDES)
        model.Initialize()
        self._body, self._pedals, self._roads = model.GetVehicle(), vehicle.Inputs(), dict[float, object]()
        self._pipe = deque([0.0] * DEAD_TICKS)
        self.grip, self._time, self._asked, self._felt, self._trim = 0.9, 0.0, 0.0, 0.0, 0.0
        self.position = self.speed = self.accel = self.wheel_speed = self._start = 0.0
        for _ in range(round(2 / DT)):  # it settles on its springs
            self.move(-2.0)
        self._start, self.position = self.position, 0.0

    def move(self, command: float) -> None:
        """On by DT."""
        body, pedals = self._body, self._pedals
        self._pipe.append(command)
        self._asked += (self._pipe.popleft() - self._asked) * DT / PEDAL_LAG
        self._felt += (self.accel - self._felt) * DT / PEDAL_LAG
        if self.speed > 1 and abs(self._asked) < 1:
            self._trim += min(max(self._asked - self._felt, -0.3), 0.3) * DT
        self._trim = min(max(self._trim, -0.5), 0.5)
        effort = self._asked + self._trim * max(1 - abs(self._asked) / 2, 0.0)
        pedals.m_throttle = min(max(effort / FULL_THROTTLE * (0.6 + self.speed / 12), 0.0), 1.0)
        pedals.m_braking = min(max(-effort / FULL_BRAKES, 0.0), 1.0)
        heading = body.GetVehicleRot().Q_to_Euler123().z
        pedals.m_steering = min(max(-0.02 * body.GetVehiclePos().y - 0.5 * heading, -1.0), 1.0)
        road = self._roads.setdefault(self.grip, vehicle.FlatTerrain(0, self.grip))
        for _ in range(STRIDES):
            self._model.Synchronize(self._time, pedals, road)
            self._model.Advance(DT / STRIDES)
            self._time += DT / STRIDES
        speed = body.GetChassisBody().GetPos_dt().x
        self.position, self.speed, self.accel = (
            body.GetVehicleCOMPos().x - self._start,
            speed,
            (speed - self.speed) / DT,
        )
        turning = [body.GetSpindleOmega(axle, side) for axle in (0, 1) for side in (vehicle.LEFT, vehicle.RIGHT)]
        self.wheel_speed = ROLLING_RADIUS * abs(sum(turning)) / len(turning)
