"""Steps 10 and 11 of the proof: vehicles that track a reference, and stay in a tube around it.

    feedback    the reference, the estimate of the real vehicle, and the feedback law
    drive       `TrackingDrive`: that law from step to step, and whether the vehicle is in its tube (A9 to A11)
    rear        where the rear of a tracking partner's tube is
    worst_case  `TubeWorstCase`: the worst case with the tubes in the vehicles' places

The rest of the guarantee sees the ego's tracking only as a `DirectDrive`, and a partner's only through `rear`.
"""

from .drive import TrackingDrive
from .worst_case import TubeWorstCase

__all__ = ["TrackingDrive", "TubeWorstCase"]
