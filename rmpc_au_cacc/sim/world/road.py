"""One vehicle and what is ahead of it, in continuous time. This shares no code with the controller's model."""

import bisect
import math
import random

from ...analysis.spacing import LENGTH
from ...analysis.truth import NOBODY, TOLERANCE, FrontCommand, Truth
from ...cacc.profile.settings import DrivetrainSettings, VehicleProfile
from ...safety.gate.envelope import Grant
from ..scenario import Scenario
from .bodies import BODIES, roll
from .channel import Delayed
from .errors import ErrorSource, within
from .gearbox import Gearbox
from .strangers import Ahead, Strangers
from .trail import Trail

LONGEST_STRIDE = 0.025

TRANSPORT = 0.02
"""Of the actuation delay, this is set aside for a command's way from the node to the vehicle."""


class Road:
    """Times are on the ego's clock, on which the scenario begins at `start`.

    A command that is not renewed in time gives way to braking, as it must on a real vehicle. The partner does just what
    `front_command` says, unless the ego has been given a `place` in a platoon.
    """

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int, start: float = 0.0) -> None:
        self._settings, self._scenario, self._start = settings, scenario, start
        self._rng = random.Random(f"road {seed}")
        self._slope = ErrorSource(scenario.plant, settings.errors.unmodelled, 1, self._rng, slow=True)
        plant, rng, terrain = scenario.plant, random.Random(f"body {seed}"), scenario.road
        self._body = BODIES[plant.body](settings, plant, rng)
        plain = settings.drivetrain == DrivetrainSettings()
        self._gearbox = None if plain else Gearbox(settings, plant, random.Random(f"gearbox {seed}"))
        self.wheel_share = 1.0
        """The wheels' speed over the ego's."""
        self._drag = settings.road.drag * (1 + within(plant, -1, rng)) / 2 if terrain.drag is None else terrain.drag
        self._level = not (self._drag or terrain.hills or any(grade for _, grade in terrain.slopes))
        self._marks, self._driven = [mark for mark, _ in terrain.slopes], 0.0
        self.time, self.ego_speed, self.ego_accel = start, scenario.ego_speed, 0.0
        self.partner_speed, self._partner_gap, self._partner_accel = (
            scenario.front.speeds[0][1],
            scenario.start.gap,
            0.0,
        )
        self._strangers = Strangers(scenario) if scenario.every("cut_in") else None
        self._stranger: Ahead | None = None
        self.aside = False
        """It has left the lane."""
        self._command = self._last_sent = self._body.hold(-self.push if self.ego_speed else 0.0)
        self._absent = scenario.cut_out is not None and scenario.cut_out.covers(0.0)
        self._commands, self._last_due, self._times_out = Delayed[float](), -math.inf, math.inf
        self._front, self._front_times_out = FrontCommand(0.0, 0.0), math.inf
        self._grants: list[Grant] = []
        self._least_gap, self.breach, self.hindered = self.gap, False, False
        self._timeout_command = settings.limits.min_command
        self._contact: tuple[float, float] | None = None
        """Both speeds at the moment when the ego hit the vehicle ahead."""
        self._leader: Trail | None = None
        self._trail: Trail | None = None
        self.counted = math.inf
        """In a platoon, the braking ahead that the ego counts on. Anything harder is a breach."""
        self.hardest_braking = 0.0
        """Of the ego itself, since this was last set to zero."""

    def place(self, time: float, position: float, speed: float, leader: "Road | None") -> None:
        """Put the ego in a platoon, at a steady speed."""
        self.time, self._driven, self.ego_speed, self._trail = time, position, speed, Trail()
        self._command = self._last_sent = self._body.hold(-self.push if speed else 0.0)
        self._trail.add(time, position, speed, 0.0)
        self.follow(leader)

    def follow(self, leader: "Road | None") -> None:
        """From now on this vehicle is ahead, or none."""
        self._leader = leader._trail if leader else None
        self._see_leader(self.time)
        self._least_gap = self.gap

    def _see_leader(self, time: float) -> None:
        if self._leader is None:
            self._partner_gap, self.partner_speed, self._partner_accel = NOBODY, 0.0, 0.0
        else:
            position, self.partner_speed, self._partner_accel = self._leader.at(time)
            self._partner_gap = position - LENGTH - self._driven

    @property
    def gap(self) -> float:
        """To the vehicle directly ahead."""
        if self._stranger:
            return self._stranger.gap
        return NOBODY if self._absent else self._partner_gap

    @property
    def position(self) -> float:
        """Of the ego's front, along the road."""
        return self._driven

    @property
    def grade(self) -> float:
        """Under the ego."""
        terrain, after = self._scenario.road, bisect.bisect_right(self._marks, self._driven)
        (x0, g0), (x1, g1) = terrain.slopes[max(after - 1, 0)], terrain.slopes[min(after, len(self._marks) - 1)]
        grade = g0 + (g1 - g0) * (self._driven - x0) / (x1 - x0) if x1 > x0 else g0
        return grade + terrain.hills * math.sin(math.tau * self._driven / terrain.hill_length)

    @property
    def push(self) -> float:
        """Gravity along the road, less rolling resistance and the air's."""
        if self._level:
            return 0.0
        return -9.81 * self.grade - self._drag * (0.25 + 0.75 * min(self.ego_speed / 25, 1.0) ** 2)

    @property
    def front_speed(self) -> float:
        """Of the vehicle directly ahead."""
        return self._stranger.speed if self._stranger else self.partner_speed

    @property
    def _front_accel(self) -> float:
        return self._stranger.accel if self._stranger else self._partner_accel

    @property
    def collided(self) -> bool:
        """Whether the ego has hit the vehicle ahead."""
        return self._contact is not None

    def rewind(self, time: float) -> None:
        """Go back to before the start, from where coasting leads to the scenario's first state."""
        self._partner_gap += (self.partner_speed - self.ego_speed) * (time - self.time)
        self.time = time

    def command(
        self,
        value: float,
        late: float = 0.0,
        *,
        travelled: bool = False,
        timeout_braking: float | None = None,
        limited: bool = True,
    ) -> None:
        """Take the ego's command, `late` seconds into its period. If the next is late, it brakes fully or as told.

        If it has `travelled` from a real node, that part of the delay is already spent. A driver's pedal need not be
        `limited` to the braking that the profile is sure of.
        """
        settings, plant = self._settings, self._scenario.plant
        self._timeout_command = -timeout_braking if timeout_braking else settings.limits.min_command
        longest = settings.delay.actuation * plant.delay_scale - self._body.dead_time
        longest = max(longest - late - (settings.deadline + TRANSPORT) * travelled, 0.0)
        shares = {"optimistic": float(value < self._last_sent), "flipping": self._rng.choice((0.0, 1.0)), "none": 1.0}
        delay = longest * shares.get(plant.errors, self._rng.uniform(0.7, 1.0))
        self._last_sent = min(
            max(value, settings.limits.min_command if limited else value), settings.limits.max_command
        )
        self._last_due = max(self.time + delay, self._last_due)  # no command overtakes another
        self._commands.put(self._last_sent, self._last_due)
        self._times_out = self.time + settings.step + max(settings.delay.actuation - late, longest) + 1e-6

    def front_command(self, command: FrontCommand) -> None:
        """Take the partner's acceleration. It coasts if its computer falls silent."""
        self._front, self._front_times_out = command, self.time + max(self._settings.bound.settling / 2, 0.06)

    def note_grant(self, grant: Grant) -> None:
        """Take a grant as the ego sends it, to judge breaches by."""
        bound = self._settings.bound
        self._grants = [
            held for held in (*self._grants, grant) if self.time < held.expiry + bound.clock_skew + bound.settling
        ]

    def advance(self, until: float) -> None:
        """Move on to a later time."""
        while (time := self.time) < until - 1e-9:
            if (due := self._commands.next_due) <= time + 1e-9:
                self._command, due = self._commands.take(time)[-1], self._commands.next_due
            if time >= self._times_out:
                self._command, self._times_out = self._timeout_command, math.inf
            if time >= self._front_times_out:
                self._front = FrontCommand(0.0, 0.0)
            end = min(until, time + LONGEST_STRIDE, due, self._times_out)
            self._stride(end - time)
            self.time = end
            self._judge()

    def _stride(self, dt: float) -> None:
        elapsed = self.time - self._start
        slope = (error := self._slope(elapsed) * (elapsed > -1e-9)) + self.push
        command = self._gearbox.limited(self._command, self.ego_speed) if self._gearbox else self._command
        first, mean, last = self._body.accel, self._body.follow(command, dt), self._body.accel
        if gearbox := self._gearbox:
            first, mean, last = (gearbox.delivered(accel, error) for accel in (first, mean, last))
            self.ego_speed += gearbox.kick(self.ego_speed, dt)
            self.wheel_share = gearbox.wheel_share(min(self._body.accel, max(last, 0.0)))
        if self.ego_speed <= 0 and (backwards := self._backwards(mean, error)) is not None:
            travel, speed = roll(-self.ego_speed, backwards, dt)
            travel, self.ego_speed, self.ego_accel = -travel, -speed, -backwards
        else:
            travel, self.ego_speed = roll(self.ego_speed, mean + slope, dt)
            travel -= (last - first) * dt * dt / 12 * (self.ego_speed > 0)  # for the jerk within the stride
            self.ego_accel = last + slope if self.ego_speed > 0 else max(last + slope, 0.0)
        self._driven += travel
        if self._trail:
            self._trail.add(self.time + dt, self._driven, self.ego_speed, self.ego_accel)
            self._see_leader(self.time + dt)
        else:
            ahead, self.partner_speed = roll(self.partner_speed, self._front.acceleration, dt)
            self._partner_accel = self._front.acceleration if self.partner_speed > 0 else 0.0
            self._partner_gap += ahead - travel
        if cut_out := self._scenario.cut_out:
            self._absent = cut_out.covers(elapsed)
        if self._strangers:
            partner = Ahead(self._partner_gap, self.partner_speed, self._partner_accel)
            self._stranger = self._strangers.stride(elapsed, dt, travel, self.ego_speed, partner, bool(self._trail))

    def _backwards(self, actuator: float, error: float) -> float | None:
        """The ego's acceleration to the rear, if it rolls back or begins to. Its drive, brakes and drag all resist."""
        if not self._scenario.plant.rolls_back:
            return None
        accel = 9.81 * self.grade - error - abs(actuator) - self._drag / 4
        return accel if accel > 0 or self.ego_speed < 0 else None

    def _judge(self) -> None:
        if self.time < self._start:
            self._least_gap = self.gap if self._trail else self._least_gap
            return
        if (gap := self.gap) < self._least_gap:
            self._least_gap = gap
        if gap <= 0 and not self.collided:
            ago = min(-gap / max(self.ego_speed - self.front_speed, TOLERANCE), LONGEST_STRIDE)
            self._contact = self.ego_speed - self.ego_accel * ago, self.front_speed - self._front_accel * ago
        if -self.ego_accel > self.hardest_braking:
            self.hardest_braking = -self.ego_accel
        if self._trail:
            self.breach |= self._partner_accel < -self.counted - TOLERANCE
            return
        self.hindered |= self._front.hindered and self.partner_speed > 0
        bound, accel = self._settings.bound, self._partner_accel
        if not -bound.standing_braking - TOLERANCE <= accel <= bound.standing_accel + TOLERANCE:
            time = self.time - bound.clock_skew - bound.settling
            fits = (g.lower - TOLERANCE <= accel <= g.upper + TOLERANCE and time <= g.expiry for g in self._grants)
            self.breach |= not any(fits)

    def truth(self, clock_offset: float = 0.0) -> Truth:
        """The state now, and what has happened since this was last asked."""
        gap, least = (0.0, 0.0) if self._contact else (self.gap, self._least_gap)
        violation = least <= 0 or least < self._settings.limits.min_gap - TOLERANCE
        speeds, accels = self._contact or (self.ego_speed, self.front_speed), (self.ego_accel, self._front_accel)
        state = self.time + clock_offset, gap, *speeds, *accels
        truth = Truth(*state, least, violation, self.breach, self.hindered, self.grade, self._driven, self.aside)
        self._least_gap, self.breach, self.hindered = self.gap, False, False
        return truth
