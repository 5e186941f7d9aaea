"""What the problem's data are made from at one step."""

from dataclasses import dataclass

from ....arrays import Array
from ..interface import VehicleSituation
from .preview import Prediction


@dataclass(slots=True)
class Context(VehicleSituation):
    """The situation, with the prediction of the vehicle ahead. The pair and a member differ only in here."""

    times: Array
    """The times of the nominal trajectory's stages, from 0 to the end of the last."""
    ahead: Prediction
