"""Both of a member's agreements, and what its beacons may say of them. Nothing is told before it is stored."""

from collections.abc import Callable
from typing import NamedTuple

from ..estimation import StateEstimate
from ..gate.assumptions import Assumptions
from ..inputs import STILL_BOUND, UNLIKE, Contract, VehicleAhead
from ..observer.inbox import ReadingBuffer
from ..observer.readings import Reading
from ..observer.sensors import SensorModel
from ..observer.slip import unslipped
from .agreement import Claim
from .follower import Capabilities, FollowerSide, LeaderReport
from .freshness import MAX_AGE, Freshness
from .leader import LeaderSide
from .ledger import Ledger, LedgerEntry
from .pedal import sure_braking


class Statement(NamedTuple):
    """All in a beacon that another member's guarantee rests on."""

    claim: Claim | None
    clear: bool
    """`claim` and `clear` are what the predecessor is told. See `LedgerEntry`."""
    report: LeaderReport
    """What the vehicle behind is told."""


class Agreements:
    """A member's two sides. `found` is what an earlier run stored, and `store` returns whether it has kept an entry."""

    def __init__(
        self,
        assumed: Assumptions,
        name: str,
        found: LedgerEntry | None,
        store: Callable[[LedgerEntry], bool],
        inbox: ReadingBuffer,
        freshness: Freshness,
        driven: bool,
    ) -> None:
        self._assumed, self._inbox, self._ledger, errors = assumed, inbox, Ledger(found, store), assumed.errors
        self.ahead = FollowerSide(assumed, name, self._ledger, inbox, freshness)
        self.behind = LeaderSide(assumed, self._ledger, driven)
        self._capabilities = Capabilities(
            braking=self.behind.hardest,
            accel=assumed.ego_accel.high,
            lag=assumed.lag.low,
            speed_error=errors.velocity,
            speed_scale=errors.velocity_scale,
            outliers=errors.outliers,
            reading_period=assumed.reading_period,
            tube=assumed.tube.behind if assumed.tube else 0.0,
            impulse=assumed.drivetrain.impulse,
        )

    @property
    def entry(self) -> LedgerEntry:
        """What a restart must know."""
        return self.ahead.entry(self.behind.promise)

    def store(self) -> LedgerEntry:
        """Store the agreements if they have changed. The result is the entry that is surely stored."""
        return self._ledger.told(self.entry)

    def vehicle_ahead(self, never_ran: bool) -> VehicleAhead:
        """What the next step may count on. If the member `never_ran`, no earlier run relied on its store."""
        stored, ahead = self._ledger.least_braking, self.ahead.partner() or VehicleAhead(contract=Contract.NONE)
        ahead.stranger_braking, ahead.front_impulse = self.ahead.stranger_braking, self.ahead.front_impulse
        ahead.stored_braking = None if stored and never_ran else stored
        return ahead

    def statement(
        self, now: float, last: StateEstimate | None, *, engaged: bool, accepting: bool, suspected: bool
    ) -> Statement:
        """Store the agreements, and say what may be told. A planner may have `suspected` the vehicle's own model."""
        stored, behind = self.store(), self.behind
        unable = behind.warning(engaged, self.ahead.partners_excuse)
        report = LeaderReport(
            capabilities=self._capabilities,
            promise=stored.behind,
            accepting=accepting,
            unable=UNLIKE if engaged and suspected and unable in STILL_BOUND else unable,
            alarm=self.is_breaking(now, engaged),
            onset=behind.onset,
            speed=self._speed(now, last),
            anchor=behind.anchor,
            reference_onset=behind.reference_onset,
            braking=behind.braking if engaged else self._pedal(now),
        )
        return Statement(stored.ahead and stored.ahead.claim, stored.clear, report)

    def is_breaking(self, now: float, engaged: bool) -> bool:
        """Whether the vehicle brakes beyond its promise."""
        if engaged or not self.behind.promise:
            return self.behind.breaking
        return self.behind.binding and self._pedal(now) > self.behind.promise.limit

    def _pedal(self, now: float) -> float:
        """The driver's minimum braking, by the newest readings."""
        return max(sure_braking(self._assumed, self._inbox.usable(now)), 0.0)

    def _speed(self, now: float, last: StateEstimate | None) -> Reading | None:
        """The newest speed, with the slip of any actuator that the vehicle can have had when it was measured."""
        assumed, actuator, reading = self._assumed, self._assumed.actuator, self._inbox.newest("velocity")
        if reading is None or not now - reading.time <= MAX_AGE:
            return None
        if not (assumed.drivetrain.slip or assumed.drivetrain.spin):
            return reading
        if last and reading.time + reading.spread <= last.timing.start + assumed.period + assumed.actuation:
            # The next step's command may act from its own start on, but by then that step has made a new estimate.
            actuator = last.bounds.actuator.hull(assumed.demand(last.command.hull(last.last_command)))
            if (age := last.timing.now - reading.time) > 0:
                actuator = actuator.hull(SensorModel(assumed, last.bounds, last.timing.now).during(age).actuator)
        return unslipped(assumed, reading, actuator, assumed.errors.velocity)
