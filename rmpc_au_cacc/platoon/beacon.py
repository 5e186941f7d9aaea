"""All that a member says. Each beacon repeats its whole state, so loss, repeats and order need no special cases.

Times are on the sender's clock. Brakings and accelerations are true ones, in m/s². No number is rounded on its way.
"""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter

from ..safety.agreement import Claim, Promise
from ..safety.promise import Onset
from ..safety.readings import Reading
from ..safety.reliance import Make, Word
from .positions import Pose
from .prices import LIMITS
from .signals import Signal

FINITE = ConfigDict(allow_inf_nan=False)

Name = Annotated[str, Field(min_length=1, max_length=32)]
Count = Annotated[int, Field(ge=0, lt=2**53)]
Braking = Annotated[float, Field(ge=0, le=40)]
Time = Annotated[float, Field(ge=-1e11, le=1e11)]
Duration = Annotated[float, Field(ge=0, le=10)]
Lag = Annotated[float, Field(ge=0.001, le=10)]
Speed = Annotated[float, Field(ge=-1000, le=1000)]
Accel = Annotated[float, Field(ge=-1000, le=1000)]
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]
Centimetres = Annotated[int, Field(ge=0, le=10**7)]
Outliers = Annotated[int, Field(ge=0, le=10)]


def shaped(shape: Any) -> BeforeValidator:
    """Holds a plain named tuple to these ranges, field by field."""
    return BeforeValidator(TypeAdapter(shape, config=FINITE).validate_python)


SoundClaim = Annotated[Claim, shaped(tuple[Name, Count, Count, Braking])]
SoundPromise = Annotated[Promise, shaped(tuple[Name, Count, Count, Braking])]
Unable = Literal[
    "",
    "is disengaged",
    "does not move as its profile says",
    "has braked beyond its promise",
    "is not guaranteed itself",
]


class Head(NamedTuple):
    """The first vehicle of the sender's platoon at its last step, which may be the sender itself."""

    name: Name
    time: Time
    speed: Speed
    plan: tuple[Speed, ...]


class Motion(NamedTuple):
    """The sender at its last step. `intent` is the acceleration that it wants, and the offsets are a `Ride`'s."""

    time: Time
    accel: Accel
    offset: tuple[Speed, ...]
    head: Head


class AsFollower(NamedTuple):
    """For the vehicle ahead."""

    claim: SoundClaim | None
    clear: bool
    """See `Entry`."""
    signal: Annotated[Signal, shaped(tuple[Time, Braking, Duration, Duration])] | None
    """The dip that it asks for, by which to match its gap sensor's target."""
    prices: Annotated[tuple[Centimetres, ...], Field(max_length=len(LIMITS))]
    """See `prices`. Empty while the leader's limit makes no difference to it."""
    accel_grant: tuple[Braking, Time, Time] | None
    """The acceleration that it would like the leader to keep within, and from when until when."""


class AsLeader(NamedTuple):
    """For the vehicle behind."""

    promise: SoundPromise | None
    asked: Braking
    urgent: bool
    accepting: bool
    unable: Annotated[str, shaped(Unable)]
    """Why it cannot vouch for its motion at present."""
    alarm: bool
    """It, or a vehicle ahead of it, is braking beyond a promise."""
    onset: Annotated[Onset, shaped(tuple[Time, Time, Braking, Lag])] | None
    driven: bool
    signalled: Time | None
    """The start of the last signal that it gave."""


class Beacon(NamedTuple):
    """The body of a packet."""

    make: Annotated[Make, shaped(tuple[Braking, Braking, Lag, Duration, Duration, Outliers, Duration])]
    motion: Motion | None
    reading: tuple[Speed, Time, Duration] | None
    """The newest of its own speed."""
    pose: Annotated[Pose, shaped(tuple[Time, Metres, Metres, Speed, Duration, Braking])] | None
    follower: AsFollower
    leader: AsLeader

    @property
    def speed(self) -> Reading | None:
        """Its `reading`."""
        return self.reading and Reading(*self.reading)

    @property
    def word(self) -> Word:
        """The part that its follower's guarantee rests on."""
        said = self.leader
        return Word(self.make, said.promise, said.accepting, said.unable, said.alarm, said.onset, self.speed)


BEACON = TypeAdapter(Beacon, config=FINITE)
