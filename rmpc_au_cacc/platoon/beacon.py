"""All that a member says. Each beacon repeats its whole state, so loss, repeats and order need no special cases.

Times are on the sender's clock. Brakings and accelerations are true ones, in m/s².
"""

from typing import Annotated, Literal, NamedTuple

from pydantic import ConfigDict, Field, TypeAdapter

from .agreement import Braking, Claim, Name, Promise
from .prices import LIMITS

Time = Annotated[float, Field(ge=-1e11, le=1e11)]
Duration = Annotated[float, Field(ge=0, le=10)]
Lag = Annotated[float, Field(ge=0.001, le=10)]
Speed = Annotated[float, Field(ge=-1000, le=1000)]
Accel = Annotated[float, Field(ge=-1000, le=1000)]
Centimetres = Annotated[int, Field(ge=0, le=10**7)]
Unable = Literal["", "is disengaged", "does not move as its profile says", "has braked beyond its promise"]


class Make(NamedTuple):
    """What the sender is capable of, and how good its speed readings are."""

    braking: Braking
    accel: Braking
    lag: Lag
    speed_error: Duration
    speed_scale: Duration
    outliers: Annotated[int, Field(ge=0, le=10)]
    reading_period: Duration


class Head(NamedTuple):
    """The first vehicle of the sender's platoon at its last step, which may be the sender itself."""

    name: Name
    time: Time
    speed: Speed
    accel: Accel
    intent: Accel


class Motion(NamedTuple):
    """The sender at its last step. `intent` is the acceleration that it wants, and the offsets are a `Ride`'s."""

    time: Time
    speed: Speed
    intent: Accel
    accel_offset: Accel
    speed_offset: Speed
    head: Head


class AsFollower(NamedTuple):
    """For the vehicle ahead."""

    claim: Claim | None
    clear: bool
    """See `Promises`."""
    prove: bool
    """It asks for a signal, by which to match its gap sensor's target."""
    prices: Annotated[tuple[Centimetres, ...], Field(max_length=len(LIMITS))]
    """See `prices`. Empty while the leader's limit makes no difference to it."""
    accel_grant: tuple[Braking, Time, Time] | None
    """The acceleration that it would like the leader to keep within, and from when until when."""


class AsLeader(NamedTuple):
    """For the vehicle behind."""

    promise: Promise | None
    asked: Braking
    urgent: bool
    accepting: bool
    unable: Unable
    """Why it cannot vouch for its motion at present."""
    alarm: bool
    """It, or a vehicle ahead of it, is braking beyond a promise."""
    onset: tuple[Time, Time, Braking, Lag] | None


class Beacon(NamedTuple):
    """The body of a packet."""

    make: Make
    motion: Motion | None
    reading: tuple[Speed, Time, Duration] | None
    """The newest of its own speed, as a `Reading`."""
    follower: AsFollower
    leader: AsLeader


BEACON = TypeAdapter(Beacon, config=ConfigDict(allow_inf_nan=False))
