"""What the problem's data are made from at one step."""

from typing import NamedTuple

from ....arrays import Array
from ....safety.gate.gate import Gate
from ....safety.guard import GuardedStep
from ...estimation.observer import Observation
from ...inputs import Inputs
from ...memory import LikelyState, Memory
from ...predecessor import Predecessor
from ...profile.settings import VehicleProfile
from .preview import Prediction


class Context(NamedTuple):
    """A `VehicleSituation`, with the prediction of the vehicle ahead. The pair and a member differ only in here."""

    settings: VehicleProfile
    times: Array
    """The times of the nominal trajectory's stages, from 0 to the end of the last."""
    inputs: Inputs
    memory: Memory
    seen: Observation
    guarded: GuardedStep
    partner: Predecessor | None
    """The member that is ahead, however far it is trusted."""
    ahead: Prediction

    @property
    def gate(self) -> Gate:
        """The gate, which may be asked what would pass."""
        return self.guarded.gate

    @property
    def state(self) -> LikelyState:
        """The state to plan from."""
        return self.seen.cautious

    @property
    def time_gap(self) -> float:
        """The time gap that the user has set."""
        return self.settings.comfort.time_gap if self.inputs.time_gap is None else self.inputs.time_gap

    @property
    def accel(self) -> float:
        """The ego's acceleration."""
        return self.state.accel(self.settings.delay.lag)

    @property
    def settling_speed(self) -> float:
        """The speed at which the ego would settle, if it asked for no more acceleration."""
        return self.state.settling_speed(self.settings.delay.lag)

    @property
    def has_preview(self) -> bool:
        """Whether a member ahead is telling its plan."""
        return bool(self.partner and self.partner.preview)
