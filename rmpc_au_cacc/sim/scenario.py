"""Scenarios: manoeuvres and faults as data. docs/parameters.md lists the keys."""

import math
from typing import Any, Literal

from pydantic import model_validator

from ..analysis.drive import MAX_DURATION
from ..cacc.planners.steady import pairs_gap, top_speed
from ..cacc.profile.settings import FULL_SIZE_SPEED, Settings, VehicleProfile, setting
from ..errors import InputError
from ..formats.documents import Section, flatten, parse_yaml, read_yaml, validated
from ..formats.files import config_directory, find_yaml
from .episodes import (
    MAX_VEHICLES,
    Braking,
    Breach,
    CutIn,
    Episode,
    Freeze,
    Ghost,
    Grade,
    LostTarget,
    Outage,
    Pedal,
    Scale,
    Speed,
    Speeds,
    SpeedScale,
    Spike,
    Time,
    Timed,
    Vehicle,
)

DEFAULT_SCENARIO = "tour"
STEADY_GAPS_TO_START = 3.0
"""The minimum starting gap, in steady gaps, so that a vehicle is safe before it knows its state and its road."""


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
        "Which vehicle meets cut_out, restarts, late_steps, takeovers, and each cut-in or fault that names none",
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
    late_steps: tuple[tuple[Time, Vehicle, Time], ...] = setting(
        (), "[time, vehicle, seconds]: its first step from then on begins so much too late; not under ROS"
    )
    store_failures: tuple[tuple[Time, Vehicle, Time], ...] = setting(
        (), "[time, vehicle, seconds]: it cannot store its promises; not under ROS"
    )


class Traffic(Section):
    """Vehicles without V2V, ahead of a platoon and behind it."""

    gap: float | None = setting(None, "A stranger starts this far ahead of a platoon's head, m", 0, 5000)
    speeds: Speeds = setting((), "Its [time, speed] pairs. If left out it takes those of front, or the trace")
    behind: int = setting(0, "Cars under ACC that follow the tail", 0, 100)


class Random(Section):
    """What is drawn from the seed. An interval is a mean, and 0 means never."""

    speeds: tuple[Speed, Speed] | None = setting(
        None, "The wished speed wanders between these, in place of front.speeds"
    )
    hills: float = setting(0.0, "Hills of up to this grade, in place of road.slopes", 0, 0.3)
    traffic_share: float = setting(0.0, "Share of the time with a slower stranger ahead of the head", 0, 1)
    jams: int = setting(0, "Times that such a stranger comes to a stop, and crawls on", 0, 1000)
    blackout_interval: float = setting(0.0, "Time between two blackouts, s", 0)
    blackout_lengths: tuple[Braking, Braking] = setting((0.3, 3.0), "Their range, s. The density falls as 1 / length²")
    cut_in_interval: float = setting(0.0, "The same for a cut-in. One in four is between two members", 0)
    lost_target_interval: float = setting(0.0, "The same for a target that is lost for 0.5 to 2.4 s", 0)
    ghost_interval: float = setting(0.0, "The same for a ghost at 40 to 100 m, for 0.1 to 0.3 s", 0)
    late_step_interval: float = setting(0.0, "The same for a step that is 60 ms late; not under ROS", 0)

    @model_validator(mode="after")
    def _consistent(self) -> "Random":
        if any(0 < value < 1 for name, value in self if name.endswith("_interval")):
            raise ValueError("an interval must be 0, or at least 1 s")
        if any(pair and pair[0] > pair[1] for pair in (self.speeds, self.blackout_lengths)):
            raise ValueError("speeds and blackout_lengths each go from the lower to the higher")
        if self.jams and not self.traffic_share:
            raise ValueError("jams need a traffic_share")
        return self


INCIDENTS = {
    "cut_in": "cut_ins",
    "outage": "outages",
    "lost_target": "lost_targets",
    "freeze": "freezes",
    "ghost": "ghosts",
    "spike": "spikes",
}
"""The key of each kind, and that of a list with any number more."""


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
    traffic: Traffic = Traffic()
    random: Random = Random()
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
    ghost: Ghost | None = None
    spike: Spike | None = None
    cut_ins: tuple[CutIn, ...] = setting((), "Any number more, each a mapping with the keys of cut_in")
    outages: tuple[Outage, ...] = setting((), "Likewise")
    lost_targets: tuple[LostTarget, ...] = setting((), "Likewise")
    freezes: tuple[Freeze, ...] = setting((), "Likewise")
    ghosts: tuple[Ghost, ...] = setting((), "Likewise")
    spikes: tuple[Spike, ...] = setting((), "Likewise")

    def every(self, kind: str) -> list[Any]:
        """All the incidents of one of the kinds in INCIDENTS."""
        return [*filter(None, [getattr(self, kind)]), *getattr(self, INCIDENTS[kind])]

    def as_met_by(self, vehicle: int) -> "Scenario":
        """The scenario with only those incidents that this member meets."""
        own: dict[str, Any] = dict.fromkeys(INCIDENTS if vehicle == self.platoon.vehicle else [*INCIDENTS, "cut_out"])
        for kind, listed in INCIDENTS.items():
            own[listed] = [one for one in self.every(kind) if (one.vehicle or self.platoon.vehicle) == vehicle]
        return self.model_copy(update=own)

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
            | self._random_within(settings, share)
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
            | self._random_within(settings, size)
        )

    def _random_within(self, settings: VehicleProfile, share: float) -> dict[str, Any]:
        speeds = self.random.speeds and [speed * share for speed in self.random.speeds]
        return {"random.speeds": speeds, "random.hills": min(self.random.hills, settings.road.slope)}

    def pedal(self, elapsed: float, vehicle: int | None = None) -> float | None:
        """What the driver commands, while the ego or this vehicle of a platoon is taken over. The latest counts."""
        spans = [*self.takeovers] if vehicle in (None, self.platoon.vehicle) else []
        spans += [(time, seconds, pedal) for time, n, seconds, pedal in self.platoon.takeovers if n == vehicle]
        going_on = [(time, pedal) for time, seconds, pedal in spans if time <= max(elapsed, 0.0) < time + seconds]
        return max(going_on)[1] if going_on else None

    def late_steps_of(self, vehicle: int | None) -> list[tuple[float, float]]:
        """The times and the delays, for the pair's ego or this member."""
        own = [(time, seconds) for time, number, seconds in self.platoon.late_steps if number == vehicle]
        return own + [*self.late_steps] * (vehicle in (None, self.platoon.vehicle))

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
