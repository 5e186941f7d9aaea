"""The platoon as an instance of the general method. Speed differences are front minus ego."""

from dataclasses import dataclass

from ..rmpc import AffineLaw, Polytope, System, Uncertainty
from .settings import PaperProfile, Settings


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
    return _paper_model(settings)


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
