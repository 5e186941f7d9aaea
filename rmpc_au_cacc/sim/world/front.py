"""The simulated front vehicle's computer, and the radio link in both directions."""

import random

from ...analysis.truth import FrontCommand, FrontState
from ...cacc.profile.settings import VehicleProfile
from ...safety.contract.limiter import BoundLimiter
from ...safety.gate.envelope import Grant
from ..scenario import Scenario
from .channel import Channel
from .drivers import driver_for
from .errors import Instrument
from .gearbox import Gearbox
from .sensors import SensorMessage

USUAL_DELAY = 0.03
LOOKAHEAD = 0.2


class FrontComputer:
    """Its clock differs from the ego's by up to the profile's skew. `link` times are seconds into the scenario."""

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        rng, bound = random.Random(f"front {seed}"), settings.bound
        self._breach, self._hostile = scenario.breach, scenario.front.hostile
        self._driver = driver_for(
            scenario.front, max(LOOKAHEAD * settings.size, 2 * settings.inputs.v2v_period), seed, settings.size
        )
        self._limiter = BoundLimiter(-bound.standing_braking, bound.standing_accel, bound.clock_skew)
        self._speedometer = Instrument("front_velocity", 1, settings, scenario, rng)
        self._offset = bound.clock_skew * (rng.choice((-1, 1)) if self._hostile else rng.uniform(-1, 1))
        self._gearbox, self._wheel_share = Gearbox(settings, scenario.plant, random.Random(f"tyres {seed}")), 1.0
        self.period = settings.inputs.v2v_period
        self._stretch = max(bound.settling - 2 * self.period, 0.0)
        self._hoard: list[Grant] = []
        self.outgoing = Channel[SensorMessage](scenario.link, USUAL_DELAY, random.Random(f"speeds {seed}"))
        self.incoming = Channel[Grant](scenario.link, USUAL_DELAY, random.Random(f"grants {seed}"))

    def drive(self, state: FrontState) -> FrontCommand:
        """Broadcast the speed, and choose the acceleration."""
        now, elapsed, breach = state.time + self._offset, state.elapsed, self._breach
        if (speed := self._speedometer.read(state.speed * self._wheel_share, elapsed)) is not None:
            self.outgoing.send(SensorMessage("front_velocity", speed, now), elapsed)
        arrived = self.incoming.take(elapsed)
        for grant in arrived:
            self._limiter.receive(grant, now)
        wish = self._driver.wish(elapsed, state.speed)
        if breach and 0 <= elapsed - breach.time < breach.duration:
            if breach.announced:
                self.outgoing.send(SensorMessage("front_emergency", 1.0, now), elapsed)
            return FrontCommand(breach.acceleration, breach.acceleration)
        acceleration = self._limiter.limit(wish, now)
        if self._hostile:
            # Narrower grants might have been lost and a narrowing takes time, so it may use the widest for longer.
            self._hoard = [grant for grant in (*self._hoard, *arrived) if now < grant.expiry + self._stretch]
            acceleration = min([acceleration, *(max(wish, grant.lower) for grant in self._hoard)])
        self._wheel_share = self._gearbox.wheel_share(acceleration)
        return FrontCommand(acceleration, wish)
