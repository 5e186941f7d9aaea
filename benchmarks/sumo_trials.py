"""The manoeuvres and the radio, which are alike for every platoon, and the record of a run."""

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sumo_lane
from sumo_lane import STEP, Crash, State
from sumo_platoons import Platoon

from rmpc_au_cacc.arrays import Array
from rmpc_au_cacc.cacc.profile.settings import VehicleProfile
from rmpc_au_cacc.sim.scenario import Link
from rmpc_au_cacc.sim.world.channel import Channel, Delayed

SPEED, RADIO_DELAY = 25.0, 0.03
RUN_UP = 15.0
"""Seconds at a steady speed before the manoeuvre, with the trial's loss."""


@dataclass(frozen=True)
class Trial:
    """Times are seconds into the manoeuvre."""

    wish: Callable[[float], float]
    """The acceleration that the leader's driver wants."""
    duration: float
    loss: float = 0.0
    blackout: tuple[float, float] | None = None


def cruise(loss: float = 0.0, blackout: tuple[float, float] | None = None) -> Trial:
    """At a steady speed, for a minute."""
    return Trial(lambda _: 0.0, 60.0, loss, blackout)


def sine(frequency: float, loss: float) -> Trial:
    """An amplitude of 0.5 m/s², for 80 s."""
    return Trial(lambda time: 0.5 * math.cos(math.tau * frequency * time), 80.0, loss)


def stop(braking: float, loss: float = 0.0, blackout: tuple[float, float] | None = None) -> Trial:
    """To rest, with time for the last car to stop."""
    return Trial(lambda _: -braking, 20.0, loss, blackout)


@dataclass(frozen=True)
class Run:
    """One row for each of SUMO's steps. Time is 0 when the manoeuvre begins.

    A run ends at its first crash, except that the leader drives on.
    """

    time: Array
    gaps: Array
    speeds: Array
    accelerations: Array
    claims: Array
    """Whether each car said that its gap was guaranteed."""
    crash: Crash | None
    leader_distance: float
    """Driven during the manoeuvre."""
    guaranteed: bool
    """Whether every car said, from time 0 until it first stood still, that its gap was guaranteed."""


class _Packet(NamedTuple):
    sender: int
    content: bytes


class _Radio:
    """Every car broadcasts to every other, and each link loses packets by itself."""

    def __init__(self, cars: int, period: float, trial: Trial, seed: int) -> None:
        rng, self._ticks = random.Random(f"radio {seed}"), round(period / STEP)
        blackouts = ((RUN_UP + trial.blackout[0], RUN_UP + trial.blackout[1]),) if trial.blackout else ()
        link = Link(loss=trial.loss, blackouts=blackouts)
        self._phases = [rng.randrange(self._ticks) for _ in range(cars)]
        self._arriving = [Delayed[_Packet]() for _ in range(cars)]
        self._links: list[list[Channel[_Packet]]] = [[] for _ in range(cars)]
        for sender, receiver in itertools.permutations(range(cars), 2):
            self._links[sender].append(Channel(link, RADIO_DELAY, rng, self._arriving[receiver]))

    def carry(self, platoon: Platoon, tick: int) -> None:
        """Send and deliver what is due."""
        now = tick * STEP
        for car, phase in enumerate(self._phases):
            if tick % self._ticks == phase:
                packet = _Packet(car, platoon.beacon(car, now))
                for link in self._links[car]:
                    link.send(packet, now)
            for packet in self._arriving[car].take(now):
                platoon.hear(car, packet.sender, packet.content, now)


def drive(platoon: Platoon, body: VehicleProfile, trial: Trial, seed: int) -> Run:
    """With one seed, every platoon loses the same packets."""
    cars, begins = len(platoon.gaps) + 1, round(RUN_UP / STEP)
    radio, crash = _Radio(cars, body.inputs.v2v_period, trial, seed), None
    guaranteed, never_stood, claims = True, set(range(cars)), [[False] * cars]
    with sumo_lane.running(body, SPEED, platoon.gaps):
        platoon.engage()
        history: list[list[State]] = [states := [sumo_lane.state(car) for car in range(cars)]]
        for tick in range(begins + round(trial.duration / STEP)):
            radio.carry(platoon, tick)
            platoon.control(tick, states, trial.wish((tick - begins) * STEP) if tick >= begins else 0.0)
            never_stood = {car for car in never_stood if states[car].speed > 0}
            guaranteed &= tick < begins or all(map(platoon.guaranteed, never_stood))
            crashes = sumo_lane.advance()
            states = [sumo_lane.state(car) for car in range(cars)]
            if crash is None:
                history.append(states)
                claims.append(list(map(platoon.guaranteed, range(cars))))
                crash = next(iter(crashes), None)
    if len(history) <= begins:
        raise RuntimeError(f"a crash before the manoeuvre began: {crash}")
    return Run(
        time=(np.arange(len(history)) - begins) * STEP,
        gaps=np.array([[car.gap for car in row[1:]] for row in history]),
        speeds=np.array([[car.speed for car in row] for row in history]),
        claims=np.array(claims),
        accelerations=np.array([[car.acceleration for car in row] for row in history]),
        crash=crash,
        leader_distance=states[0].position - history[begins][0].position,
        guaranteed=guaranteed,
    )
