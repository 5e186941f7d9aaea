"""Every key of a profile, declared once. The nodes' parameters and docs/parameters.md are made from this."""

import math
from dataclasses import fields
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ...formats.documents import Section
from ...safety.contract.rounding import BRAKING, FINE, SMALL_SPEED, up
from ...safety.gate.assumptions import GRAVITY, Assumptions, Drivetrain, RoadBounds, SensorErrors, TrackingLimits
from ...safety.gate.intervals import Interval, around
from ...safety.observer.readings import witnesses

BRAKING_ADVANTAGE = 0.3
"""The terminal set has about (closing speed / advantage / step) facets, so the advantage cannot be tiny."""

HOLD_BRAKING = 0.5
"""The braking that holds a vehicle at rest, beyond the unmodelled acceleration, in m/s²."""

ABSENT = 5.0
"""This error stands for an optional input that the vehicle lacks."""

MOST_SLIP = 0.6
"""A wheel that reads lower by more than this share has locked."""

RELEASE = 1.6
"""A reference that is tracked takes this many seconds, at full size, to let go of its hardest braking."""

FULL_SIZE_SPEED = 25.0
"""A vehicle with a lower speed cap than this, in m/s, counts as scaled down."""

USUAL_ADVANTAGE = 0.8
"""That of the shipped profiles, whose sets take about a second."""


def setting(default: Any, description: str, low: float | None = None, high: float | None = None) -> Any:
    """A key with its default, meaning and range."""
    return Field(default, description=description, ge=low, le=high)


SpeedType = Literal["Float64", "Float32", "Twist", "TwistStamped", "TwistWithCovarianceStamped", "Odometry"]
AccelType = Literal["Float64", "Float32", "AccelStamped", "AccelWithCovarianceStamped"]
PoseType = Literal["PoseStamped", "PoseWithCovarianceStamped", "Odometry"]


class InputSettings(Section):
    """How the inputs arrive."""

    front_velocity_type: SpeedType = setting("Float64", "Message type of v2v/front_velocity")
    gap_type: Literal["Float64", "Float32", "Range"] = setting("Float64", "Message type of gap")
    velocity_type: SpeedType = setting("Float64", "Message type of velocity")
    gap_rate_type: SpeedType = setting("Float64", "Message type of gap_rate")
    acceleration_type: AccelType = setting("Float64", "Message type of acceleration")
    slope_type: Literal["Float64", "Float32"] = setting("Float64", "Message type of slope")
    position_type: PoseType = setting("PoseStamped", "Message type of position")
    latency: float = setting(0.05, "Greatest age of an unstamped sensor reading when it arrives, s", 0, 0.5)
    v2v_latency: float = setting(
        0.05, "Usual greatest age of an unstamped speed over V2V, s. It sways only the ride", 0, 1.5
    )
    v2v_period: float = setting(0.05, "Period of the front vehicle's broadcast, and of a member's beacons, s", 0.001, 2)
    no_target: float | None = setting(
        None, "The number by which the gap sensor says that nothing is ahead, such as 0 or 252. +Inf always says so"
    )
    timeout: float = setting(0.4, "Age at which an input is stale, s", 0.05, 2)

    @field_validator("no_target", mode="before")
    @classmethod
    def _null_is_none(cls, value: Any) -> Any:
        return None if value in ("null", "~", "") else value

    @model_validator(mode="after")
    def _consistent(self) -> "InputSettings":
        if max(self.latency, self.v2v_latency) >= self.timeout:
            raise ValueError("latency and v2v_latency must be below timeout")
        return self


class Terminal(Section):
    """The terminal set."""

    kind: Literal["positive", "control", "none"] = setting("positive", "Terminal set; none guarantees nothing")
    file: str = setting("auto", "Terminal set file, relative to the profile. auto: NAME.KIND.json, else a shipped one")


class BaseProfile(Section):
    """What every profile has."""

    step: float = setting(0.2, "Control period, s", 0.05, 0.5)
    horizon: int = setting(10, "Steps before the terminal set, N", 1, 60)
    deadline: float = setting(0.04, "Time from the start of a period within which the command goes out, s", 0.005, 0.25)
    stop_deceleration: float = setting(2.5, "Braking of the controlled stop after an input is lost, m/s²", 0.5, 10)
    inputs: InputSettings = InputSettings()

    @cached_property
    def size(self) -> float:
        """1 for a full-size vehicle."""
        return 1.0


class PaperTerminal(Terminal):
    """The terminal set of the paper's example."""

    gain: tuple[float, float] = setting((1.5, 2.5), "K of the terminal law u = K (x - [middle of the gap limits, 0])")
    bound_cap: float = setting(7.0, "Largest y ever granted, m/s². The default is 8 for kind control", 0, 100)

    @model_validator(mode="before")
    @classmethod
    def _cap_by_kind(cls, values: Any) -> Any:
        return {"bound_cap": 8.0, **values} if values.get("kind") == "control" else values


class PaperLimits(Section):
    """The hard limits of the paper's example."""

    min_gap: float = setting(10.0, "Least gap, m", 0, 1000)
    max_gap: float = setting(20.0, "Largest gap, m", 0, 1000)
    max_speed_difference: float = setting(5.0, "Largest |front speed - own speed|, m/s", 0.1, 100)
    min_command: float = setting(-10.0, "Least command, m/s²", -100, -0.5)
    max_command: float = setting(10.0, "Greatest command, m/s²", 0.1, 100)


class PaperProfile(BaseProfile):
    """The paper's point masses, with no lag, delay or error."""

    model: Literal["paper"] = setting("paper", "paper or vehicle: which model, and so which keys, apply")
    bound_weight: float = setting(3.0, "λ: the worth of the front vehicle's freedom against the gap", 0, 1000)
    terminal: PaperTerminal = PaperTerminal()
    limits: PaperLimits = PaperLimits()

    @model_validator(mode="after")
    def _consistent(self) -> "PaperProfile":
        if self.limits.min_gap >= self.limits.max_gap:
            raise ValueError("limits.min_gap must be below limits.max_gap")
        return self


class VehicleTerminal(Terminal):
    """The states from which full braking keeps the gap."""

    bound_cap: float = setting(6.0, "Widest braking ever granted, m/s²", 0.1, 12)


class VehicleLimits(Section):
    """What the ego must keep to, and can always do."""

    min_gap: float = setting(2.0, "Least gap, bumper to bumper, m", 0, 100)
    min_command: float = setting(-7.0, "Hardest braking that the ego can always reach, m/s²", -12, -1)
    max_command: float = setting(3.0, "Greatest command, m/s²", 0.3, 8)
    max_speed: float = setting(40.0, "Speed cap, m/s", 1, 70)


class Delay(Section):
    """How late the ego sees and acts."""

    lag: float = setting(0.3, "Time constant of the actuator, s", 0.02, 2)
    actuation: float = setting(0.1, "Longest time from a period's start until its command acts, s", 0, 0.5)
    sensing: float = setting(
        0.1, "Usual greatest age of a reading at a step, s. An older one only costs gap, unless tracking is on", 0, 0.5
    )


class Errors(Section):
    """Bounds on errors, bias included."""

    gap: float = setting(0.1, "Error of the gap, m", 0, 5)
    gap_rate: float = setting(0.2, "Error of the gap rate, m/s", 0, 5)
    velocity: float = setting(0.03, "Error of the ego's speed, m/s", 0, 2)
    front_velocity: float = setting(0.03, "Error of the front vehicle's speed over V2V, m/s", 0, 2)
    acceleration: float = setting(0.1, "Error of the ego's acceleration, m/s²", 0, 5)
    unmodelled: float = setting(0.2, "Any further acceleration that the model lacks, m/s²", 0, 3)
    gain: float = setting(0.0, "Share by which the response may exceed the command, or fall short of it", 0, 0.5)
    lag: float = setting(0.0, "Share by which the actuator's lag may differ from delay.lag", 0, 0.9)
    velocity_scale: float = setting(0.0, "Share by which the ego's speed may also read high or low", 0, 0.2)
    front_velocity_scale: float = setting(0.0, "The same for the front vehicle's speed", 0, 0.2)
    slope: float = setting(0.01, "Error of the slope input, as a grade", 0, 0.5)
    outliers: int = setting(0, "Readings in any 10 of an input that may be wrong by any amount", 0, 2)


class RoadLimits(Section):
    """The roads that the ego may drive on."""

    slope: float = setting(0.0, "Steepest grade, up or down; 0.06 is 6 %", 0, 0.3)
    slope_change: float = setting(0.00025, "Most by which the grade changes in a metre", 0, 1)
    drag: float = setting(0.0, "Greatest drag and rolling resistance, m/s²", 0, 3)
    drag_change: float = setting(0.05, "Most by which that grows for each m/s of speed, 1/s", 0, 10)


class Sensing(Section):
    """The ego's own sensors."""

    period: float = setting(0.05, "Time between two readings of an input, s", 0.001, 1)
    dropout: float = setting(0.0, "Silence of a sensor to ride out without hard braking, s. It costs gap", 0, 1.5)
    range: float = setting(150.0, "Gap within which any vehicle is seen, m", 0.1, 5000)
    lost_target: float = setting(2.0, "Time for which a vehicle that vanishes is taken to be there still, s", 0, 30)


class Position(Section):
    """A member's optional position, by which its follower can tell who is ahead."""

    to_front: float = setting(
        0.0, "From the point whose position is given to where the gap is measured from, m", -5, 30
    )
    to_rear: float = setting(4.5, "From that point to the vehicle's rear, m", 0, 40)
    error: float = setting(0.3, "Error of the position, m", 0, 10)


class Bound(Section):
    """The agreement with the front vehicle. Both must use the same values."""

    standing_braking: float = setting(3.5, "Braking that is always allowed, m/s²", 0, 12)
    standing_accel: float = setting(2.0, "Acceleration that is always allowed, m/s²", 0, 8)
    widest_accel: float = setting(2.5, "Widest acceleration ever granted, m/s²", 0, 8)
    lease: float = setting(1.0, "Life of a grant, s", 0.1, 5)
    clock_skew: float = setting(0.02, "Most by which the two vehicles' clocks differ, s", 0, 0.2)
    settling: float = setting(0.3, "Time the front vehicle may take to come within a narrower bound, s", 0, 3)
    emergency_braking: float = setting(8.0, "Hardest braking of a stranger, or of a partner in breach, m/s²", 1, 15)
    max_silence: float = setting(
        0.15, "Time that a tracking partner's beacon may be overdue before the guarantee is given up, s", 0, 1e6
    )


class DrivetrainSettings(Section):
    """What a real vehicle does besides. `calibrate` finds these, and with the defaults it does nothing."""

    more_gain: float = setting(0.0, "Added to the greatest gain, 1 + errors.gain. It may be negative", -1, 1)
    more_braking: float = setting(0.0, "Braking that the model lacks, beyond errors.unmodelled, m/s²", 0, 5)
    more_drive: float = setting(0.0, "The same for the drive, while there is any, m/s²", 0, 5)
    least_drive: float = setting(1.0, "Share of the drive that surely comes", 0, 1)
    shift: float = setting(0.0, "Time for which a gear shift cuts the drive, s. If there is any, none is sure", 0, 2)
    power: float = setting(0.0, "The drive is limited to power / speed - power_loss, W/kg. 0: no limit", 0, 5000)
    power_loss: float = setting(0.0, "See power, m/s²", 0, 20)
    impulse: float = setting(0.0, "Most by which shifts and overshoots move the speed off the model's, m/s", 0, 2.5)
    slip: float = setting(0.0, "Share by which the speed may read low for each m/s² of braking", 0, 0.2)
    spin: float = setting(0.0, "Share by which it may read high for each m/s² of drive", 0, 0.2)
    usual_slip: float = setting(0.75, "Share of slip that the speed is corrected by. It sways only the ride", 0, 1)


class TrackingSettings(Section):
    """Feedback that keeps the vehicle near a reference, so that a member can promise as much as it counts on."""

    braking: float = setting(0.0, "Hardest braking of the reference that is tracked, m/s². 0: no tracking", 0, 12)
    accel: float = setting(1.5, "Greatest acceleration of the reference, m/s²", 0.1, 8)


class Comfort(Section):
    """The ride. None of this touches the guarantee."""

    margin: float = setting(0.6, "Gap to keep beyond what the bound needs, m", 0, 20)
    time_gap: float = setting(0.0, "Further gap for each m/s of own speed, s", 0, 5)
    set_speed: float = setting(
        0.0, "Speed to cruise at and not exceed, m/s. 0: on an empty road, the speed it had", 0, 70
    )
    acc_time_gap: float = setting(
        1.2, "The time gap after a long outage, behind a stranger, or while an assumption is broken, s", 0, 5
    )
    outage: float = setting(2.0, "Time without V2V after which the gap opens, s", 0.2, 60)
    opening_speed: float = setting(1.5, "How fast the gap is opened, m/s", 0.1, 10)
    opening_braking: float = setting(
        0.0, "About a member's most braking for that, m/s². Low enough, a truck coasts. 0: as acceleration", 0, 5
    )
    closing_speed: float = setting(
        5.0, "Closing speed beyond which the ego does not speed up to catch up, m/s", 0.5, 20
    )
    acceleration: float = setting(1.2, "Usual acceleration to close a gap, m/s². It sets the weight on the gap", 0.1, 5)
    jerk: float = setting(2.5, "Usual jerk, m/s³. The weight on jerk is (acceleration / jerk)²", 0.2, 50)
    gap_gain: float = setting(0.45, "About how fast an error of the gap decays, 1/s. It sets the weights", 0.05, 2)
    speed_gain: float = setting(0.9, "The same for an error of the speed, 1/s", 0.05, 3)
    feedforward: float = setting(
        0.9, "Share of a measured acceleration ahead that is copied. A plan is copied whole", 0, 1
    )


class Energy(Section):
    """For the figures of energy alone. The defaults are a mid-size petrol car's."""

    mass: float = setting(1640.0, "Mass, kg", 0.1, 1e6)
    drag_area: float = setting(0.83, "Drag coefficient times frontal area, m²", 0, 100)
    rolling: float = setting(0.007, "Rolling resistance, as a share of the weight", 0, 1)
    efficiency: float = setting(0.4, "Work at the wheels for each further unit of fuel", 0.01, 1)
    engine_loss: float = setting(6700.0, "Power that the engine takes for itself, even at idle, W", 0, 1e6)
    drafting: Literal["none", "truck", "fit"] = setting(
        "none", "truck: drag by place and gap, from Hussein and Rakha. fit: by your own numbers"
    )
    fit_a: float = setting(0.0, "Behind another, the share of the drag is then min(1, a gap^b + c)", -100, 100)
    fit_b: float = setting(1.0, "Its b, for a gap in m", -10, 10)
    fit_c: float = setting(1.0, "Its c", -100, 100)


class VehicleProfile(BaseProfile):
    """A real vehicle, with lag, delay, errors and a lossy radio. The defaults are those of `car`."""

    model: Literal["vehicle"] = setting("vehicle", "paper or vehicle: which model, and so which keys, apply")
    bound_weight: float = setting(1.7, "λ: metres of gap worth giving for each m/s² of front braking", 0, 100)
    terminal: VehicleTerminal = VehicleTerminal()
    limits: VehicleLimits = VehicleLimits()
    delay: Delay = Delay()
    errors: Errors = Errors()
    drivetrain: DrivetrainSettings = DrivetrainSettings()
    road: RoadLimits = RoadLimits()
    sensing: Sensing = Sensing()
    position: Position = Position()
    bound: Bound = Bound()
    tracking: TrackingSettings = TrackingSettings()
    comfort: Comfort = Comfort()
    energy: Energy = Energy()

    @cached_property
    def assumptions(self) -> Assumptions:
        """What the guarantee needs of all this."""
        errors, bound, road = self.errors, self.bound, self.road
        sensors = {field.name: getattr(errors, field.name) for field in fields(SensorErrors)}
        # As a beacon rounds them, so that a partner with just these errors is covered.
        sensors |= {name: up(sensors[name], FINE) for name in ("front_velocity", "front_velocity_scale")}
        return Assumptions(
            min_gap=self.limits.min_gap,
            commands=Interval(self.limits.min_command, self.limits.max_command),
            gain=Interval(1.0 - errors.gain, 1.0 + errors.gain + self.drivetrain.more_gain),
            lag=around(self.delay.lag, self.delay.lag * errors.lag),
            unmodelled=errors.unmodelled,
            road=RoadBounds(GRAVITY * road.slope, GRAVITY * road.slope_change, road.drag, road.drag_change),
            gentlest=self._gentlest_tracked if self.tracking.braking else self.least_braking_limit,
            holding=self.least_braking_limit,
            period=self.step,
            deadline=self.deadline,
            actuation=self.delay.actuation,
            errors=SensorErrors(**sensors),
            reading_period=self.sensing.period,
            timeout=self.inputs.timeout,
            reach=self.sensing.range,
            standing_braking=bound.standing_braking,
            standing_accel=bound.standing_accel,
            widest_braking=self.terminal.bound_cap,
            widest_accel=bound.widest_accel,
            stranger_braking=bound.emergency_braking,
            lease=bound.lease,
            settling=bound.settling,
            clock_skew=bound.clock_skew,
            lost_target=self.sensing.lost_target,
            stop_braking=self.stop_deceleration,
            size=self.size,
            longest_silence=self.inputs.v2v_period + bound.max_silence,
            drivetrain=self._drivetrain(),
            tracking=self._tracking() if self.tracking.braking else None,
        )

    def _drivetrain(self) -> Drivetrain:
        """In the pair, the front vehicle has the same profile."""
        own, impulse = self.drivetrain, up(self.drivetrain.impulse, SMALL_SPEED)
        errors = own.more_braking, own.more_drive, 0.0 if own.shift else own.least_drive
        return Drivetrain(*errors, own.power, own.power_loss, impulse, impulse, own.slip, own.spin, own.usual_slip)

    def _tracking(self) -> TrackingLimits:
        errors, sensing, delay = self.errors, self.sensing, self.delay
        strongest = -self.limits.min_command * (1 + errors.gain + self.drivetrain.more_gain)
        reach = strongest + self.disturbance + self.road.drag + self.drivetrain.more_braking
        return TrackingLimits(
            braking=self.tracking.braking,
            accel=self.tracking.accel,
            jerk=self.tracking.braking * self.pace / RELEASE,
            reach=up(reach, BRAKING),  # as a beacon tells it
            dead_time=max(delay.actuation / 2, self.deadline),
            delay=self.usual_age + delay.actuation + self.step,
            silence=max(delay.sensing, sensing.period) + sensing.dropout + sensing.period / 2,
            outvoting=2 * (witnesses(errors.outliers) - 1) * sensing.period,
        )

    @property
    def _gentlest_tracked(self) -> float:
        """The reference may yield by this much, so no braking limit is less."""
        return max(self.least_braking_limit, min(self.stop_deceleration, self.tracking.braking))

    @property
    def disturbance(self) -> float:
        """The most that slope and errors can add to the ego's acceleration."""
        return self.errors.unmodelled + GRAVITY * self.road.slope

    @property
    def sure_braking(self) -> float:
        """What full braking gives at the least."""
        return -self.limits.min_command * (1 - self.errors.gain) - self.disturbance

    @property
    def least_braking_limit(self) -> float:
        """The gentlest limit that can be put on the ego's own braking: enough to stop it on any slope."""
        return min((self.disturbance + HOLD_BRAKING) / (1 - self.errors.gain), -self.limits.min_command)

    @property
    def on_a_road(self) -> bool:
        """Whether the safe gap varies so much with the road and the readings that the desired gap must follow it."""
        return bool(self.road.slope or self.road.drag or self.sensing.dropout or self.errors.outliers)

    @cached_property
    def size(self) -> float:
        """1 for a full-size vehicle, and less for a slow one. Thresholds of speed and distance are in proportion."""
        return min(self.limits.max_speed / FULL_SIZE_SPEED, 1.0)

    @cached_property
    def pace(self) -> float:
        """1 for a full-size vehicle, and more for a small one, in which everything happens sooner."""
        return 1 / math.sqrt(self.size)

    @property
    def usual_age(self) -> float:
        """Of the newest reading that can be relied on."""
        return self.delay.sensing + self.errors.outliers * self.sensing.period

    def usual_closing_error(self, braking: float) -> float:
        """By how much the closing speed is usually taken to exceed the true one, if this braking is allowed ahead."""
        errors = self.errors
        by_v2v = errors.velocity + errors.front_velocity
        by_v2v += (errors.velocity_scale + errors.front_velocity_scale) * self.limits.max_speed
        slip = (self.drivetrain.slip + self.drivetrain.spin) * self.assumptions.any_error  # by both, when cruising
        by_v2v += 2 * slip * FULL_SIZE_SPEED * self.size
        return min(by_v2v, errors.gap_rate) + braking * self.usual_age + 2 * self.drivetrain.impulse

    @property
    def lease_steps(self) -> int:
        """For how many steps the front vehicle may still be acting on a grant."""
        return math.ceil((self.bound.lease + self.bound.clock_skew + self.bound.settling) / self.step - 1e-9)

    @model_validator(mode="after")
    def _consistent(self) -> "VehicleProfile":
        bound, cap, sure = self.bound, self.terminal.bound_cap, self.sure_braking
        advised = max(sure - USUAL_ADVANTAGE, min(sure / 2, sure - BRAKING_ADVANTAGE), 0.1)
        also = f", and bound.standing_braking to {advised * 0.6:.2g}" if bound.standing_braking > advised else ""
        strongest = -self.limits.min_command * (1 + self.errors.gain + self.drivetrain.more_gain)
        rules = {
            f"terminal.bound_cap, {cap:g}, is too high: set it to {advised:.3g}{also}. The ego is sure of {sure:g} "
            f"m/s² (limits.min_command, less errors and slope). A cap within {BRAKING_ADVANTAGE:g} of that is refused, "
            "and one near that makes the terminal set slow to build": cap <= sure - BRAKING_ADVANTAGE + 1e-9,
            "bound.standing_braking must not exceed terminal.bound_cap": bound.standing_braking <= cap,
            "bound.emergency_braking must be at least terminal.bound_cap": bound.emergency_braking >= cap,
            "bound.standing_accel must not exceed bound.widest_accel": bound.standing_accel <= bound.widest_accel,
            "delay.actuation must not exceed step": self.delay.actuation <= self.step,
            "delay.actuation includes deadline, so must be at least that": self.delay.actuation >= self.deadline,
            "delay.sensing must be below inputs.timeout": self.delay.sensing < self.inputs.timeout,
            "stop_deceleration must exceed what errors and slope can take from it": (
                self.stop_deceleration * (1 - self.errors.gain) > self.disturbance
            ),
            "inputs.timeout must exceed delay.sensing plus sensing.dropout": (
                not self.sensing.dropout or self.inputs.timeout > self.delay.sensing + self.sensing.dropout
            ),
            "drivetrain.more_gain must not take the greatest gain below the least": (
                self.drivetrain.more_gain >= -2 * self.errors.gain - 1e-9
            ),
            "drivetrain.slip is too great: under full braking the speed would read less than 40 % of itself": (
                strongest * self.drivetrain.slip <= MOST_SLIP + 1e-9
            ),
        }
        if tracked := self.tracking.braking:
            least, most = self.least_braking_limit, sure * (1 - self.errors.velocity_scale) - BRAKING_ADVANTAGE
            rules |= {
                f"tracking.braking, {tracked:g}, must be from {least:.3g} to {most:.3g}: enough to stop the ego on any "
                "slope, and less than it is sure of, since the feedback needs the rest": least <= tracked <= most,
                "tracking needs a terminal set, which holds its tube": self.terminal.kind != "none",
            }
        if broken := [text for text, kept in rules.items() if not kept]:
            raise ValueError("; ".join(broken))
        return self


Settings = PaperProfile | VehicleProfile
SCHEMAS: dict[str, type[Settings]] = {"paper": PaperProfile, "vehicle": VehicleProfile}
