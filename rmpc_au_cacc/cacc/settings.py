"""Every key of a profile, declared once. The nodes' parameters and docs/parameters.md are made from this."""

from typing import Any, Literal

from pydantic import Field, model_validator

from ..documents import Section


def setting(default: Any, description: str, low: float | None = None, high: float | None = None) -> Any:
    """A key with its default, meaning and range."""
    return Field(default, description=description, ge=low, le=high)


SpeedType = Literal["Float64", "TwistStamped", "Odometry"]


class InputSettings(Section):
    """How the inputs arrive."""

    front_velocity_type: SpeedType = setting("Float64", "Message type of v2v/front_velocity")
    gap_type: Literal["Float64", "Range"] = setting("Float64", "Message type of gap")
    velocity_type: SpeedType = setting("Float64", "Message type of velocity")
    gap_rate_type: SpeedType = setting("Float64", "Message type of gap_rate")
    acceleration_type: Literal["Float64", "AccelStamped"] = setting("Float64", "Message type of acceleration")
    latency: float = setting(0.05, "Greatest age of an unstamped input when it arrives, s", 0, 0.5)
    timeout: float = setting(0.4, "Age at which an input is stale, s", 0.05, 2)


class Terminal(Section):
    """The terminal set."""

    kind: Literal["positive", "control", "none"] = setting("positive", "Terminal set; none guarantees nothing")
    file: str = setting("auto", "Terminal set file, relative to the profile. auto: NAME.KIND.json, else a shipped one")


class BaseProfile(Section):
    """What every profile has."""

    step: float = setting(0.2, "Control period, s", 0.05, 0.5)
    horizon: int = setting(10, "Prediction steps, N", 1, 60)
    deadline: float = setting(0.04, "Time from the start of a period within which the command goes out, s", 0.005, 0.25)
    stop_deceleration: float = setting(2.5, "Braking of the controlled stop after an input is lost, m/s²", 0.5, 10)
    inputs: InputSettings = InputSettings()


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


Settings = PaperProfile
SCHEMAS: dict[str, type[Settings]] = {"paper": PaperProfile}
