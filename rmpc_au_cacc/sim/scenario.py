"""Scenarios: manoeuvres and faults as data. docs/parameters.md lists the keys."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ..analysis.drive import MAX_DURATION
from ..cacc.planners.steady import pairs_gap, top_speed
from ..cacc.profile.settings import FULL_SIZE_SPEED, Settings, VehicleProfile, setting
from ..errors import InputError
from ..formats.documents import Section, flatten, parse_yaml, read_yaml, validated
from ..formats.files import config_directory, find_yaml

DEFAULT_SCENARIO = "tour"
STEADY_GAPS_TO_START = 3.0
"""The minimum starting gap, in steady gaps, so that a vehicle is safe before it knows its state and its road."""

Time = Annotated[float, Field(ge=0)]
Braking = Annotated[float, Field(gt=0)]
Grade = Annotated[float, Field(ge=-0.5, le=0.5)]
Speed = Annotated[float, Field(ge=0, le=90)]
Pedal = Annotated[float, Field(ge=-15, le=8)]
Scale = Annotated[float, Field(ge=0.1, le=100)]
SpeedScale = Annotated[float, Field(ge=0.5, le=2)]
MAX_VEHICLES = 256
Vehicle = Annotated[int, Field(ge=1, le=MAX_VEHICLES)]
Timed = tuple[tuple[Time, Vehicle], ...]


class Start(Section):
    """The state at time zero. The front vehicle starts at its wished speed."""

    gap: float = setting(15.0, "Gap, m", 0, 5000)
    speed: float | None = setting(None, "Ego speed, m/s; the front vehicle's if left out", 0, 90)


class Front(Section):
    """What the front vehicle would like to do."""

    speeds: tuple[tuple[Time, Speed], ...] = setting(((0.0, 25.0),), "[time, speed] pairs, joined by straight lines")
    sine_amplitude: float = setting(0.0, "A sine added to the speed, m/s", 0, 20)
    sine_period: float = setting(10.0, "Its period, s", 0.5, 1000)
    gain: float = setting(0.3, "How firmly a head's driver corrects an error of speed, at full size, 1/s", 0, 2)
    hostile: bool = setting(False, "Ignore the speeds after the first, and play the worst moves the bound allows")

    @model_validator(mode="after")
    def _ordered(self) -> "Front":
        if not self.speeds or any(a[0] >= b[0] for a, b in zip(self.speeds, self.speeds[1:], strict=False)):
            raise ValueError("speeds needs one pair or more, in order of time")
        return self


class Link(Section):
    """The radio, alike in both directions."""

    loss: float = setting(0.0, "Share of messages lost", 0, 1)
    burst: float = setting(1.0, "Mean length of a run of losses, if more than chance gives", 1, 1000)
    delay: float | None = setting(None, "Delay, s; 0.03 if left out, or 0 for the paper model", 0, 60)
    jitter: float = setting(0.0, "Up to this much more delay, which reorders messages, s", 0, 10)
    duplication: float = setting(0.0, "Share of messages delivered twice", 0, 1)
    blackouts: tuple[tuple[Time, Time], ...] = setting((), "[start, end] pairs in which nothing arrives")
    unstamped: bool = setting(False, "The pair's speed over V2V has no stamp; not under ROS")

    @model_validator(mode="after")
    def _ordered(self) -> "Link":
        if any(start >= end for start, end in self.blackouts):
            raise ValueError("a blackout must end after it starts")
        return self


class Breach(Section):
    """The front vehicle ignores its bound."""

    time: float = setting(..., "When, s", 0)
    duration: float = setting(10.0, "For how long, s", 0)
    acceleration: float = setting(-8.0, "Its acceleration meanwhile, m/s²", -12, 8)
    announced: bool = setting(False, "Whether it says so over V2V")


class CutIn(Section):
    """A vehicle without V2V moves into the gap, and holds its speed until it brakes."""

    time: float = setting(..., "When, s", 0)
    gap: float = setting(..., "The gap to it then, m", 0, 1000)
    speed: float = setting(..., "Its speed, m/s", 0, 90)
    duration: float = setting(MAX_DURATION, "How long until it leaves the lane, s", 0)
    brakes_after: float = setting(MAX_DURATION, "How long until it brakes, s", 0)
    brakes_for: float = setting(MAX_DURATION, "For how long, unless it stands sooner, s", 0)
    braking: float = setting(8.0, "How hard it brakes then, m/s²", 0, 15)
    time_gap: float | None = setting(None, "If given, it follows the front vehicle under ACC at this time gap, s", 0, 5)


class Outage(Section):
    """One of the ego's sensors falls silent."""

    sensor: Literal["gap", "velocity", "gap_rate", "acceleration"] = setting(..., "Which")
    time: float = setting(0.0, "When, s", 0)
    duration: float = setting(MAX_DURATION, "For how long, s", 0)


class Episode(Section):
    """A stretch of time."""

    time: float = setting(0.0, "When, s", 0)
    duration: float = setting(MAX_DURATION, "For how long, s", 0)

    def covers(self, elapsed: float) -> bool:
        """Whether the episode is going on at this time."""
        return 0 <= elapsed - self.time < self.duration or (elapsed < 0 and self.time == 0)


class LostTarget(Episode):
    """The gap sensor says that nothing is ahead, although something is."""

    reads: float | None = setting(None, "The number that it sends meanwhile; +Inf if left out", 0, 10_000)


class Freeze(Episode):
    """The gap sensor repeats its last gap, with new stamps."""

    rate: Literal["frozen", "live", "silent"] = setting("frozen", "What its rate does meanwhile")


class Spike(Section):
    """One reading is wrong, or all for a while."""

    sensor: Literal["gap", "velocity", "gap_rate", "acceleration", "front_velocity"] = setting(..., "Which")
    time: float = setting(..., "The first reading from this time on, s", 0)
    size: float = setting(..., "What is added to it", -1e4, 1e4)
    duration: float = setting(0.0, "For how long the same is added to those that follow, s", 0)


class Terrain(Section):
    """The road. Grades are positive uphill."""

    slopes: tuple[tuple[float, Grade], ...] = setting(
        ((0.0, 0.0),), "[metres driven, grade] pairs, joined by straight lines"
    )
    hills: float = setting(0.0, "A sine added to the grade; 0.06 is 6 %", -0.5, 0.5)
    hill_length: float = setting(1510.0, "Its wavelength, m", 0.1, 1e6)
    drag: float | None = setting(None, "Drag at 25 m/s and above, m/s²; within the profile's if left out", 0, 5)

    @model_validator(mode="after")
    def _ordered(self) -> "Terrain":
        if not self.slopes or any(a[0] >= b[0] for a, b in zip(self.slopes, self.slopes[1:], strict=False)):
            raise ValueError("slopes needs one pair or more, in order of distance")
        return self


class Plant(Section):
    """How the simulated ego compares with its profile. Scales above 1 break the profile's assumptions."""

    errors: Literal["mixed", "optimistic", "flipping", "none"] = setting(
        "mixed",
        "Errors of sensors and response: bias plus noise; always at the dangerous end; or jumping between the ends",
    )
    body: Literal["lagging", "two_paths"] = setting(
        "lagging", "The profile's equations; or an engine and a brake of second order, whose gains vary with use"
    )
    rolls_back: bool = setting(
        False, "The ego rolls back where neither its brakes nor its drive hold it. Its speed then reads without a sign"
    )
    gap_step: float = setting(0.0, "The gap sensor has no other error than that it reports in steps of this, m", 0, 5)
    error_scale: float = setting(1.0, "Errors, as a multiple of their bounds", 0, 100)
    lag_scale: float = setting(1.0, "Actuator lag, as a multiple of one within the profile's", 0.1, 100)
    delay_scale: float = setting(1.0, "Sensor age and dead time, as a multiple of the profile's", 0, 100)
    latency_scale: float = setting(
        1.0, "Time from a sensor's measurement to its message, as a share of the usual", 0, 1
    )
    end: float | None = setting(
        None,
        "Gain, lag and speed scale: at their least if -1, and at their greatest if 1; as errors says if left out",
        -1,
        1,
    )
    gain: float | None = setting(None, "Response over command; within the profile's if left out", 0.1, 3)
    speed_scale: float | None = setting(None, "The ego's speed as read, over the true one; likewise", 0.5, 2)
    front_speed_scale: float | None = setting(None, "The same for the speed over V2V", 0.5, 2)
    outliers: int | None = setting(
        None, "Most outliers in any 10 readings of an input; the profile's if left out", 0, 10
    )
    outlier_rate: float = setting(0.02, "Share of readings that begin a run of outliers", 0, 1)
    dropout: float | None = setting(None, "Length of each sensor's dropouts, s; the profile's if left out", 0, 10)
    dropout_interval: float = setting(10.0, "Mean time between them, s", 0.1, 1e6)
    v2v_dropouts: bool = setting(True, "Whether the speed over V2V has such dropouts too, besides the link's faults")
    reach: float = setting(30.0, "How far the gap sensor sees, as a multiple of sensing.range", 0.01, 1000)
    absent: tuple[Literal["gap_rate", "acceleration"], ...] = setting((), "The optional inputs that the ego lacks")
    slope_input: bool = setting(False, "Whether the ego is told the slope")
    lateness: float = setting(0.0, "Steps begin up to this share of the profile's deadline late; not under ROS", 0, 1)
    step_time: Literal["period", "clock"] = setting(
        "period", "The time a late step is given: its period's start, or now"
    )


class Platoon(Section):
    """What happens in a platoon. Vehicles are numbered from 1 at the head, and a number beyond the tail is ignored."""

    formed: bool = setting(True, "Start agreed, at the settled gaps; else as strangers. Never if start.speed is given")
    apart: tuple[Vehicle, ...] = setting((), "Vehicles that have not been told to join the one ahead")
    gap: float | None = setting(None, "Every gap at the start, m; a safe one if left out", 0, 5000)
    driven: bool = setting(False, "A person drives the head, as front says; not under ROS")
    positions: bool = setting(False, "The members are told their positions; not under ROS")
    opposed: bool = setting(False, "Every second vehicle has the opposite plant.end")
    lag_scales: tuple[tuple[Vehicle, Scale], ...] = setting(
        (), "[vehicle, multiple] pairs, in place of plant.lag_scale"
    )
    speed_scales: tuple[tuple[Vehicle, SpeedScale], ...] = setting((), "The same for plant.speed_scale")
    vehicle: int = setting(
        2,
        "Which vehicle meets cut_in, cut_out, lost_target, freeze, outage, spike, restarts, late_steps and takeovers",
        1,
        MAX_VEHICLES,
    )
    joins: Timed = setting((), "[time, vehicle] pairs: it is told to join the one ahead, and that one to accept it")
    leaves: Timed = setting((), "The same for leaving the one ahead. It stays in the lane")
    dismissals: Timed = setting((), "The same for asking the one behind to drop back")
    exits: Timed = setting((), "The same for doing both and then changing lane. The one behind joins the one ahead")
    restarts: tuple[tuple[Time, Vehicle, Time], ...] = setting(
        (), "[time, vehicle, seconds down]: it starts again from its stored promises; not under ROS"
    )
    takeovers: tuple[tuple[Time, Vehicle, Time, Pedal], ...] = setting(
        (), "[time, vehicle, seconds, m/s²]: it is disengaged, and its driver commands this; not under ROS"
    )
    store_failures: tuple[tuple[Time, Vehicle, Time], ...] = setting(
        (), "[time, vehicle, seconds]: it cannot store its promises; not under ROS"
    )


class Scenario(Section):
    """One run. The paper model uses start, front, link and breach only."""

    description: str = setting("", "Free text")
    duration: float = setting(60.0, "Length of the run, s", 0.05, MAX_DURATION)
    start: Start = Start()
    front: Front = Front()
    link: Link = Link()
    road: Terrain = Terrain()
    plant: Plant = Plant()
    platoon: Platoon = Platoon()
    restarts: tuple[tuple[Time, Time], ...] = setting(
        (), "[time, seconds down] pairs: the controller loses all that it knew, and starts engaged; not under ROS"
    )
    late_steps: tuple[tuple[Time, Time], ...] = setting(
        (), "[time, seconds] pairs: the first step from then on begins so much too late, up to a period; not under ROS"
    )
    takeovers: tuple[tuple[Time, Time, Pedal], ...] = setting(
        (), "[time, seconds, m/s²]: the ego is disengaged, and its driver commands this; not under ROS"
    )
    braking_limits: tuple[tuple[Time, Braking], ...] = setting(
        (), "[time, m/s²] pairs: from then on the ego is asked to brake no harder than this; not under ROS"
    )
    breach: Breach | None = None
    cut_in: CutIn | None = None
    outage: Outage | None = None
    cut_out: Episode | None = None
    """The partner is out of the lane."""
    lost_target: LostTarget | None = None
    freeze: Freeze | None = None
    spike: Spike | None = None

    def changed(self, values: dict[str, Any], origin: str = "scenario") -> "Scenario":
        """A copy of the scenario with other values for some dotted keys."""
        return validated(Scenario, flatten(self.model_dump(exclude_none=True)) | values, origin)

    def fitted_to(self, settings: Settings) -> "Scenario":
        """This scenario, which is written for `car`, adapted to another vehicle.

        One that needs a long gap starts further back, and one that cannot see far enough drives more slowly. For a
        smaller one, speeds and gaps follow its speed cap, and braking its bound.
        """
        if not isinstance(settings, VehicleProfile):
            return self
        if settings.size < 1:
            return self._scaled_down(settings)
        room = round(STEADY_GAPS_TO_START * pairs_gap(settings, settings.bound.standing_braking))
        share = min(top_speed(settings) // 1 / FULL_SIZE_SPEED, 1.0)
        values = flatten(self.model_dump(exclude_none=True))
        return self.changed(
            {key: value * share for key, value in values.items() if key.endswith((".speed", ".sine_amplitude"))}
            | {"front.speeds": [(time, speed * share) for time, speed in self.front.speeds]}
            | {"start.gap": max(self.start.gap, room)}
        )

    def _scaled_down(self, settings: VehicleProfile) -> "Scenario":
        full = VehicleProfile()
        size = settings.limits.max_speed / full.limits.max_speed
        force = min(max(settings.bound.standing_braking / full.bound.standing_braking, size), 1.0)
        pace, values = size / force, flatten(self.model_dump(exclude_none=True))
        lasting = "breach.duration", "cut_in.duration"
        factors = {key: size for key in values if key.endswith((".gap", ".speed", ".sine_amplitude", ".hill_length"))}
        factors |= {key: pace for key in values if key.endswith((".time", ".sine_period")) or key in lasting}
        factors |= {key: force for key in values if key in ("breach.acceleration", "cut_in.braking")}
        return self.changed(
            {key: values[key] * factor for key, factor in factors.items()}
            | {"front.speeds": [(time * pace, speed * size) for time, speed in self.front.speeds]}
            | {"takeovers": [(time * pace, seconds, pedal * force) for time, seconds, pedal in self.takeovers]}
            | {"platoon.takeovers": [(t * pace, n, s, pedal * force) for t, n, s, pedal in self.platoon.takeovers]}
            | {"link.blackouts": [(start * pace, start * pace + end - start) for start, end in self.link.blackouts]}
            | {"front.sine_period": max(self.front.sine_period * pace, 0.5)}
        )

    def pedal(self, elapsed: float, vehicle: int | None = None) -> float | None:
        """What the driver commands, while the ego or this vehicle of a platoon is taken over. The latest counts."""
        spans = [*self.takeovers] if vehicle in (None, self.platoon.vehicle) else []
        spans += [(time, seconds, pedal) for time, n, seconds, pedal in self.platoon.takeovers if n == vehicle]
        going_on = [(time, pedal) for time, seconds, pedal in spans if time <= max(elapsed, 0.0) < time + seconds]
        return max(going_on)[1] if going_on else None

    def lateness(self, due: float, period: float) -> float:
        """By how many seconds `late_steps` delays the step that is due at this time."""
        delays = [seconds for time, seconds in self.late_steps if time <= due < time + period - 1e-9]
        return min(max(delays, default=0.0), 0.99 * period)

    def step_count(self, period: float) -> int:
        """How many control steps the scenario lasts."""
        return math.ceil(self.duration / period - 1e-9)

    @property
    def ego_speed(self) -> float:
        """The ego's speed at the start."""
        return self.front.speeds[0][1] if self.start.speed is None else self.start.speed


def load_scenario(name: str, settings: Settings | None = None) -> Scenario:
    """A shipped scenario by name, a file, or a YAML mapping written out in braces.

    A shipped one is fitted to the `settings`, and so are the keys that any other leaves out.
    """
    if name.startswith("{"):
        origin, document = "the scenario", parse_yaml(name, "the scenario")
    else:
        origin, document = f"scenario {name}", read_yaml(find_yaml("scenario", name, config_directory() / "scenarios"))
    if not isinstance(document, dict):
        raise InputError(f"{origin} must be a YAML mapping, with keys such as duration, start and front")
    if settings is None:
        return validated(Scenario, flatten(document), origin)
    if name in (path.stem for path in (config_directory() / "scenarios").iterdir()):
        return validated(Scenario, flatten(document), origin).fitted_to(settings)
    return Scenario().fitted_to(settings).changed(flatten(document), origin)
