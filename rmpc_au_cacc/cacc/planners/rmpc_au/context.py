"""What a step knows when it begins to plan."""

from typing import NamedTuple

from ....arrays import Array
from ....safety.gate.gate import Gate
from ...estimation.observer import Observation
from ...inputs import Inputs
from ...link import Predecessor
from ...memory import LikelyState, Memory
from ...profile.settings import VehicleProfile
from .preview import Prediction


class Context(NamedTuple):
    """The pair and a member differ only in what is in here."""

    settings: VehicleProfile
    times: Array
    """Of the nominal trajectory's stages, from 0 to the end of the last."""
    inputs: Inputs
    memory: Memory
    seen: Observation
    gate: Gate
    partner: Predecessor | None
    """The member that is ahead, however far it is trusted."""
    ahead: Prediction

    @property
    def track(self) -> LikelyState:
        """What to plan from."""
        return self.seen.cautious

    @property
    def time_gap(self) -> float:
        """The one that the user has set."""
        return self.settings.comfort.time_gap if self.inputs.time_gap is None else self.inputs.time_gap

    @property
    def accel(self) -> float:
        """The ego's, by its track."""
        return self.track.accel(self.settings.delay.lag)

    @property
    def settling_speed(self) -> float:
        """The ego's, by its track."""
        return self.track.settling_speed(self.settings.delay.lag)
