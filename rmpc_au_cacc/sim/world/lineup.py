"""How a simulated platoon starts: as if its members had long since settled, or as strangers at safe gaps."""

from collections.abc import Sequence

from ...cacc.follower import Follower
from ...cacc.profile import Profile
from ...cacc.profile.settings import VehicleProfile
from ...cacc.profile.terminal import assumptions_of
from ...errors import InputError
from ...names import member_name
from ...platoon.prices import Prices, pricing_of
from ...platoon.promises import Promises
from ...safety.contract.agreement import Claim, ClaimState, Promise
from ..scenario import Scenario

ROOM_TO_START = 1.15
"""Strangers start this many times the least safe gap apart, and as much again on a road that they do not yet know."""

GOOD_LOSS, GOOD_DELAY = 0.1, 0.05
"""On a link that is worse than this, partners start as far apart as if they heard nothing."""


def vehicle_settings(profiles: Sequence[Profile]) -> list[VehicleProfile]:
    """The settings of each, which must be those of a vehicle."""
    settings = [own for profile in profiles if isinstance(own := profile.settings, VehicleProfile)]
    if len(settings) < len(profiles):
        raise InputError("a platoon needs a vehicle's profile, and not the paper's")
    return settings


def line_up(vehicles: Sequence[Follower], scenario: Scenario, formed: bool) -> tuple[list[Promises], list[float]]:
    """What each member has stored, and the gaps from the second vehicle on."""
    settings = vehicle_settings([one.profile for one in vehicles])
    pricings = [pricing_of(own, assumptions_of(own, one.terminal)) for own, one in zip(settings, vehicles, strict=True)]
    count, speed = len(settings), scenario.ego_speed
    joins = [index > 0 and index + 1 not in scenario.platoon.apart for index in range(count)]
    agreed = [formed and joined for joined in joins] + [False]
    asks = [has_agreed and one.control.gated for has_agreed, one in zip(agreed, vehicles, strict=False)]
    behind: list[Prices] = [b""] * count
    for index in reversed(range(count - 1)):
        behind[index] = pricings[index + 1].prices(behind[index + 1]) if asks[index + 1] else b""
    link = scenario.link
    heard = link.loss * link.burst <= GOOD_LOSS and (link.delay or 0.0) + link.jitter <= GOOD_DELAY
    stored, gaps, limits = [], [], list[float]()
    for index, (own, pricing) in enumerate(zip(settings, pricings, strict=True)):
        stranger = max(own.bound.emergency_braking, *(other.hardest for other in pricings[: index + 1]))
        if agreed[index]:
            limits.append(pricing.behind_partner(limits[-1], behind[index], 0.0))
            ahead = pricings[index - 1]
            partner = ahead if heard and not (scenario.platoon.driven and index == 1) else None
            gap = pricing.gap(speed, limits[-1], ahead.hardest if ahead.tube and not partner else limits[-2], partner)
            gap *= ROOM_TO_START ** (own.on_a_road + (not heard) + bool(ahead.tube))
            gap += own.comfort.margin + own.comfort.time_gap * speed
        else:
            limits.append(pricing.as_head(speed, 0.0 if index else None, stranger, behind[index], 0.0))
            gap = pricing.gap(speed, limits[-1], stranger) * ROOM_TO_START ** (1 + own.on_a_road) + own.limits.min_gap
            gap = max(gap, own.comfort.acc_time_gap * speed, scenario.start.gap if index == 1 else 0.0)
        gap = _under_its_law(vehicles[index], speed, gap) if agreed[index] else gap
        limits[-1] = pricing.hardest if scenario.platoon.driven and not index else limits[-1]
        gaps.append(gap if scenario.platoon.gap is None else scenario.platoon.gap)
        name, leader = member_name(index), member_name(index - 1) if joins[index] else None
        claim = ClaimState(Claim(leader, index), limits[-2], agreed=True) if leader and agreed[index] else None
        promise = Promise(member_name(index + 1), index + 1, 0, limits[-1]) if agreed[index + 1] else None
        tracking = agreed[index] and pricings[index - 1].tube > 0
        impulse = settings[index - 1].assumptions.drivetrain.impulse * agreed[index]
        stored.append(Promises(name, leader, claim, promise, agreed[index], True, stranger, tracking, impulse))
    return stored, gaps[1:]


def _under_its_law(vehicle: Follower, speed: float, safe_gap: float) -> float:
    """A law that tells its `steady_gap` starts at that, as far as a gate allows."""
    if not (vehicle.law and (steady_gap := getattr(vehicle.law.copy(), "steady_gap", None))):
        return safe_gap
    return max(float(steady_gap(speed)), safe_gap if vehicle.control.gated else 0.0)
