"""Which envelope applies to the vehicle ahead, under each contract (A4, A6 and A8)."""

from collections.abc import Callable
from dataclasses import replace

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope, lease_of
from ..inputs import GuardInputs, VehicleAhead
from ..observer.state import AheadBounds
from .doubts import Doubts
from .target import Target


def first_granted(assumed: Assumptions, ahead: VehicleAhead, now: float) -> Envelope:
    """What may have been granted before a first step. A member has stored its grant, and the pair's may be any."""
    if ahead.has_promised:
        return _promised(ahead)
    standing = Envelope(assumed.standing_braking)
    return standing.with_lease(lease_of(assumed.widest_braking, now, assumed)) if ahead.takes_leases else standing


def granted_now(assumed: Assumptions, ahead: VehicleAhead, before: Envelope, target: Target) -> Envelope:
    """What the partner has been granted, given the last step's envelope of that."""
    if ahead.takes_leases:
        return before
    if not ahead.has_promised or target.stranger:
        return Envelope(assumed.standing_braking)
    promised = _promised(ahead)
    same = before.is_promise and before.covers(promised) and promised.covers(before)
    return _with_onsets(before if same else promised, ahead)  # earlier onsets rose to another limit


def allowed_now(
    assumed: Assumptions, ahead: VehicleAhead, granted: Envelope, target: Target, doubts: Doubts
) -> Envelope:
    """All that the vehicle ahead may do from now on: what it was granted, unless it is a stranger or has failed."""
    unbound = target.stranger or doubts.emergency or not ahead.bound
    return Envelope(assumed.stranger_braking) if unbound else granted


def since_last_step(
    assumed: Assumptions, ahead: VehicleAhead, granted: Envelope, allowed: Envelope, doubts: Doubts
) -> Envelope:
    """All that the vehicle ahead may have done since the last step, whose envelopes and doubts are given.

    A member that has failed is still held to its promise here, so that braking beyond it shows as a breach. Nothing is
    guaranteed until it counts as a stranger.
    """
    if ahead.takes_leases:
        return allowed
    as_before = ahead.has_promised and granted.is_promise and granted.covers(_promised(ahead))
    return _with_onsets(granted, ahead) if as_before and not doubts.emergency else Envelope(assumed.stranger_braking)


def restart_ceiling(
    assumed: Assumptions,
    inputs: GuardInputs,
    bounds: AheadBounds,
    granted: Envelope,
    target: Target,
    usual_grant: Callable[[float], float],
) -> Envelope:
    """What the last run may have counted on. A member has stored that, and the pair's follower guesses by its gap."""
    if inputs.ahead.takes_leases:
        closed = max(bounds.closing.middle, 0.0) * lease_of(0.0, 0.0, assumed).until
        braking = usual_grant(bounds.gap.middle + closed)
        return Envelope(assumed.standing_braking).with_grant(braking, inputs.time, assumed)
    return Envelope(max(inputs.ahead.stored_braking or 0.0, assumed.standing_braking)) if target.stranger else granted


def _promised(ahead: VehicleAhead) -> Envelope:
    of_its_tube = ahead.reach is not None and ahead.limit < ahead.reach
    true = Envelope(ahead.reach, accel=ahead.accel) if ahead.reach and of_its_tube else None
    return Envelope(ahead.limit, accel=ahead.accel, true=true)


def _with_onsets(envelope: Envelope, ahead: VehicleAhead) -> Envelope:
    if envelope.true is None:
        return envelope.with_onset(ahead.onset if ahead.reach is None else ahead.true_onset)
    return replace(envelope.with_onset(ahead.onset), true=envelope.true.with_onset(ahead.true_onset))
