"""Whether the assumptions of the guarantee held in a drive, as far as its readings can show.

Each check is something that must be true if its assumption holds. So a failure is sure, and a pass is only evidence.
"""

from ...cacc.settings import VehicleProfile
from ..drive import Drive
from . import others, response, sensors
from .finding import Finding


def audit(drive: Drive) -> list[Finding]:
    """One finding for each assumption. The paper's model has none."""
    if not isinstance(settings := drive.settings, VehicleProfile):
        return []
    noise = {name: sensors.noise(drive, settings, name) for name in sensors.NAMES}
    noisy = {name for name, finding in noise.items() if finding.held is False}
    motion = response.response(drive, settings, noisy)
    agreement = [sensors.gap_follows_rate(drive, settings, noisy), sensors.gap_follows_speeds(drive, settings, noisy)]
    ahead = [others.braking_ahead(drive, settings, noisy), others.no_cut_in(drive), others.clocks(drive)]
    return [motion, others.deadlines(drive, settings), *noise.values(), *agreement, *ahead]
