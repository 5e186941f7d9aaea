"""Which limit a member asks for, so that the platoon is short. None of this touches the guarantee.

A high limit shortens a member's own gap, and lengthens those behind it. So each member tells the one ahead its
*prices*: for each limit that that one might have, the least sum of the gaps from here to the tail. It makes them from
the prices of the one behind. This is dynamic programming along the string, with the same work for any length.
"""

import math
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..cacc.planners.steady import (
    CruisingEgo,
    UsualAhead,
    UsualTube,
    member,
    member_envelope,
    steady_case,
    stopped_vehicle,
)
from ..cacc.planners.tuning import FOLLOWS_WITHIN, HEAD_WEIGHT, SPEED_IN_HAND, WORTH_A_CHANGE
from ..cacc.profile.settings import FULL_SIZE_SPEED, VehicleProfile
from ..safety.contract.promise import stopping_limit, true_braking
from ..safety.gate.assumptions import Assumptions
from ..safety.gate.envelope import Envelope

LIMITS = np.concatenate([np.arange(1.0, 8.0, 0.25), np.arange(8.0, 10.01, 0.5), [12.0]])
"""The limits that prices are given for, in m/s²."""

Prices = bytes
"""For each limit but the first, by how much its price exceeds the last one's: as a place in `RISES`."""

RISES = 0.1 * (1.035 ** np.arange(256) - 1)
"""In metres. A small rise is told to a few millimetres, and a large one to 2 %."""


class Pricing:
    """The steady gaps of one profile at its usual speed. It takes the vehicle ahead to have the same lag and tube."""

    def __init__(self, settings: VehicleProfile, assumed: Assumptions) -> None:
        self._settings, self._assumed = settings, assumed
        self._speed = FULL_SIZE_SPEED * settings.size * (1.0 if settings.size == 1 else 0.6)
        self.hardest = true_braking(assumed, assumed.brakes)
        gentlest = true_braking(
            assumed, max(settings.least_braking_limit, min(settings.stop_deceleration, assumed.brakes))
        )
        top = [assumed.tracking.braking, self.hardest] if assumed.tracking else [self.hardest]
        steps = np.arange(1.0, 12.0, 0.125)
        self._own = np.append(steps[(gentlest <= steps) & (top[0] - 1e-6 > steps)], top)
        """The limits that this member can ask for."""
        self.lag, self.tube = (assumed.lag.middle, assumed.tube.behind) if assumed.tube else (assumed.lag.low, 0.0)
        """The lag and the tube's length, as its follower sees them."""
        self._gaps = self._table(self._speed, *(self._partner(limit, self) for limit in LIMITS.tolist()))
        """The steady gap, by the limit ahead and by its own."""
        self._behind_strangers: dict[float, Array] = {}
        self._to_stop_in_range: dict[float, float] = {}
        self.behind_partner = lru_cache(maxsize=1024)(self._behind_partner)
        self._cost_behind = lru_cache(maxsize=1024)(self._unpacked)

    def _partner(self, limit: float, of: "Pricing") -> UsualAhead:
        settings = self._settings
        envelope = member_envelope(settings, limit, of.lag, reach=of.hardest if of.tube else None)
        return member(
            settings, envelope, tube=UsualTube(of.tube, settings.errors.front_velocity_scale) if of.tube else None
        )

    def _table(self, speed: float, *aheads: UsualAhead) -> Array:
        """The steady gaps behind vehicles that differ only in their envelopes, by the ego's own limit."""
        egos = (CruisingEgo(self._settings, self._assumed, self.command_limit(own)) for own in self._own.tolist())
        cases = (steady_case(ego, aheads[0], speed) for ego in egos)
        return np.transpose([[-case.clearance(0.0, case.front_path(one.envelope)) for one in aheads] for case in cases])

    def gap(self, speed: float, own: float, ahead: float, partner: "Pricing | None" = None) -> float:
        """The gap that these two limits need on the worst road: behind a partner that is heard, or any vehicle."""
        usual = self._partner(ahead, partner) if partner else member(self._settings, Envelope(ahead))
        return float(np.interp(own, self._own, self._table(speed, usual)[0]))

    def command_limit(self, limit: float) -> float:
        """The hardest braking to command under this limit. It is never too little to hold the vehicle."""
        return stopping_limit(self._assumed, limit)

    def _unpacked(self, behind: Prices) -> Array:
        if not behind:
            return np.where(self._own == self.hardest, 0.0, np.inf)
        return np.asarray(np.interp(self._own, LIMITS, np.cumsum(RISES[[0, *behind]])))

    def prices(self, behind: Prices) -> Prices:
        """Its own prices, from those of the member behind."""
        totals = (self._gaps + self._cost_behind(behind)).min(axis=1)
        told, places = totals[0], []
        for total in totals[1:].tolist():  # each makes up for the rounding of those before it
            places.append(place := int(np.abs(RISES - (total - told)).argmin()))
            told += RISES[place]
        return bytes(places)

    def _behind_partner(self, ahead: float, behind: Prices, now: float) -> float:
        """The limit to ask for, if the partner has the limit `ahead`. `now` is the one that it has been asking for."""
        place = float(np.interp(ahead, LIMITS, np.arange(len(LIMITS))))
        row, share = min(int(place), len(LIMITS) - 2), place - min(int(place), len(LIMITS) - 2)
        return self._best((1 - share) * self._gaps[row] + share * self._gaps[row + 1] + self._cost_behind(behind), now)

    def as_head(self, speed: float, gap: float | None, stranger_braking: float, behind: Prices, now: float) -> float:
        """The limit for a head to ask for, behind a stranger at this `gap`, or on an empty road.

        It has at least its standing bound, and enough to stop within its sensor's range. Beyond that, `bound_weight`
        trades its freedom against the road that the platoon takes, with its own gap if it follows the stranger.
        """
        settings, costs = self._settings, self._cost_behind(behind)
        needed, ample = (self._within_range(speed / settings.size + more) for more in SPEED_IN_HAND)
        least = min(max(settings.bound.standing_braking, now if needed <= now < ample else ample), self.hardest)
        if gap is not None:
            if stranger_braking not in self._behind_strangers:
                self._behind_strangers[stranger_braking] = self._table(
                    self._speed, member(settings, Envelope(stranger_braking))
                )[0]
            own = self._behind_strangers[stranger_braking]
            if gap < FOLLOWS_WITHIN * own[self._own >= least].max():
                costs = costs + own
        return self._best(
            np.where(self._own >= least, costs - HEAD_WEIGHT * settings.bound_weight * self._own, np.inf), now
        )

    def _within_range(self, full_size_speed: float) -> float:
        if (rounded := math.ceil(2 * full_size_speed) / 2) not in self._to_stop_in_range:
            needed = self._table(rounded * self._settings.size, stopped_vehicle(self._settings))[0]
            enough = self._own[needed <= self._settings.sensing.range]
            self._to_stop_in_range[rounded] = float(enough[0]) if len(enough) else self.hardest
        return self._to_stop_in_range[rounded]

    def _best(self, costs: Array, now: float) -> float:
        best, present = int(costs.argmin()), int(np.abs(self._own - now).argmin())
        keep = self._own[present] == now and costs[present] < costs[best] + WORTH_A_CHANGE * self._settings.size
        return now if keep else float(self._own[best])


@lru_cache(maxsize=16)
def pricing_of(settings: VehicleProfile, assumed: Assumptions) -> Pricing:
    """Members with one profile share the tables."""
    return Pricing(settings, assumed)
