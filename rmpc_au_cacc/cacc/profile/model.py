"""The platoon as an instance of the general method. Speed differences are front minus ego."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...arrays import Array
from ...rmpc import AffineLaw, Polytope, System, Uncertainty
from ...safety.gate.worst_case import RESERVE, sampled_limit
from .settings import PaperProfile, Settings, VehicleProfile

ZERO_IF_ABSENT = "errors.gain", "errors.lag", "road.slope", "road.drag"
"""Keys that a vehicle's set depends on, and that a set from before they existed lacks."""

OF_THE_TUBE = (
    *("tracking.braking", "tracking.accel", "stop_deceleration", "deadline", "delay.actuation", "delay.sensing"),
    *("errors.velocity", "errors.velocity_scale", "errors.outliers", "road.slope_change", "road.drag_change"),
    *("sensing.period", "sensing.dropout", "inputs.timeout"),
)
"""The further keys that it depends on, if it holds a tube."""

CLOSING_ROOM = 10.0
"""By how much a predicted closing speed may exceed the speed cap, in m/s. A cap makes the terminal set finite."""


@dataclass(frozen=True)
class Model:
    """What a terminal set depends on."""

    system: System
    uncertainty: Uncertainty
    law: AffineLaw | None
    """The terminal law, or None where any controller will do."""
    coordinates: tuple[str, ...]
    keys: tuple[str, ...]
    """The profile keys from which all the above is made."""


def model_of(settings: Settings) -> Model:
    """The model that these settings describe."""
    return _paper_model(settings) if isinstance(settings, PaperProfile) else _vehicle_model(settings)


def paper_law(settings: PaperProfile) -> AffineLaw:
    """u = K (x - [middle of the gap limits, 0]). Without the offset it has no equilibrium inside the limits."""
    gain, limits = settings.terminal.gain, settings.limits
    return AffineLaw([gain], -gain[0] * (limits.min_gap + limits.max_gap) / 2)


def _paper_model(settings: PaperProfile) -> Model:
    """x = (gap, speed difference), with the Euler step of the paper, and |w| <= y."""
    dt, limits, positive = settings.step, settings.limits, settings.terminal.kind == "positive"
    system = System(
        A=[[1.0, dt], [0.0, 1.0]],
        B=[[0.0], [-dt]],
        E=[[0.0], [dt]],
        state_limits=Polytope.box(
            [limits.min_gap, -limits.max_speed_difference], [limits.max_gap, limits.max_speed_difference]
        ),
        input_limits=Polytope.box([limits.min_command], [limits.max_command]),
    )
    keys = ["step", "terminal.kind", "terminal.bound_cap", *(f"limits.{name}" for name, _ in limits)]
    return Model(
        system,
        Uncertainty.scalar(Polytope.box([-1], [1]), settings.terminal.bound_cap),
        paper_law(settings) if positive else None,
        ("gap", "speed_difference", "bound"),
        ("model", *keys, *(["terminal.gain"] if positive else [])),
    )


def hold(lag: float, duration: float) -> tuple[Array, Array, Array]:
    """A, B and E of x = (gap, speed difference, actuator) over `duration`, exactly, for constant inputs.

    The disturbances are the front vehicle's acceleration and the ego's unmodelled acceleration.
    """
    rates = np.zeros((6, 6))
    rates[0, 1], rates[1, 2:], rates[2, 2:4] = 1, (-1, 0, 1, -1), (-1 / lag, 1 / lag)
    A, B, E = np.hsplit(linalg.expm(rates * duration)[:3], [3, 4])
    return A, B, E


def braking_response(settings: VehicleProfile, duration: float) -> tuple[Array, Array, Array]:
    """The same for the slowest and weakest brakes that the profile allows."""
    assumed = settings.assumptions
    A, B, E = hold(assumed.lag.high, duration)
    return A, B * assumed.gain.low, E


def _front_bounds(settings: VehicleProfile) -> Uncertainty:
    """The front vehicle's acceleration is in [-braking, accel], and theta = (braking, accel). The ego's w is fixed."""
    return Uncertainty(
        primitive=Polytope.box([-1, -1], [1, 1]),
        limits=Polytope.box([0, 0], [settings.terminal.bound_cap, settings.bound.widest_accel]),
        Y_basis=np.tile(np.diag([0.5, 0.0]), (2, 1, 1)),
        y_basis=[[-0.5, 0.0], [0.5, 0.0]],
        Y0=np.diag([0.0, settings.disturbance]),
    )


def _vehicle_model(settings: VehicleProfile) -> Model:
    """The lifted state is (gap, speed difference, actuator, braking, accel).

    Full braking is the best that any controller can do for the gap, so the set under that law is also the control
    invariant set, and serves for both kinds.
    """
    limits = settings.limits
    system = System(
        *braking_response(settings, settings.step),
        state_limits=Polytope.box(
            [sampled_limit(settings.assumptions), -limits.max_speed - CLOSING_ROOM, -np.inf],
            [np.inf, np.inf, settings.assumptions.actuator.high + RESERVE],
        ),
        input_limits=Polytope.box([limits.min_command], [limits.max_command]),
    )
    keys = "model", "step", "delay.lag", "errors.unmodelled", "terminal.bound_cap", "bound.widest_accel"
    return Model(
        system,
        _front_bounds(settings),
        AffineLaw(np.zeros((1, 3)), limits.min_command),
        ("gap", "speed_difference", "actuator", "braking", "accel"),
        (
            *keys,
            *ZERO_IF_ABSENT,
            "drivetrain.more_gain",
            *(f"limits.{name}" for name, _ in limits),
            *(*OF_THE_TUBE, *(f"drivetrain.{name}" for name, _ in settings.drivetrain))
            * bool(settings.tracking.braking),
        ),
    )
