"""Whether the assumptions of the guarantee held in a drive, as far as its readings can show.

Each check is something that must be true if its assumption holds. So a failure is sure, and a pass is only evidence.
"""

from dataclasses import replace

from ...cacc.profile.settings import VehicleProfile
from ..drive import Drive
from . import others, response, sensors
from .finding import Finding

LEAST_COVERAGE = 0.5
"""The minimum share of the drive on which a check must have been possible for it to pass."""


def audit(drive: Drive) -> list[Finding]:
    """Check each assumption against the drive, with one finding for each. The paper's model has no assumptions."""
    if not isinstance(settings := drive.settings, VehicleProfile) or not drive.audited:
        return []
    began = float(drive.time[0])
    drive = drive.counted_from(drive.start + began)  # the checks count from its own first step
    drive = drive.before(drive.collision.time) if drive.collision else drive  # no sensor is to blame for the rest
    noise = {name: sensors.noise(drive, settings, name) for name in sensors.NAMES}
    noisy = {name for name, finding in noise.items() if finding.held is False}
    checks = [
        (response.response(drive, settings, noisy), ()),
        (others.deadlines(drive, settings), ()),
        *((finding, (name,)) for name, finding in noise.items()),
        (sensors.gap_follows_rate(drive, settings, noisy), ("gap", "gap_rate")),
        (sensors.gap_follows_speeds(drive, settings, noisy), ("gap", "front_velocity")),
        (others.braking_ahead(drive, settings, noisy), ("gap",)),
        (others.no_cut_in(drive), ()),
        (others.clocks(drive), ()),
        *([(others.tube(drive), ())] if settings.tracking.braking else []),
    ]
    found = [_if_conclusive(finding, drive, needs) for finding, needs in checks]
    return [one if one.time is None else replace(one, time=round(one.time + began, 3)) for one in found]


def _if_conclusive(finding: Finding, drive: Drive, needs: tuple[str, ...]) -> Finding:
    """The finding, or "not shown" if the evidence is too weak.

    One sample is enough for a failure, but not for a pass. Nothing is assumed of the age of an unstamped speed.
    """
    if finding.held is False and drive.v2v_unstamped and "front_velocity" in needs:
        return Finding(finding.assumption, None, detail="the speeds over V2V have no stamp, and may be late")
    if finding.held is None and not all(len(drive.readings[name]) for name in needs):
        return Finding(finding.assumption, None, detail="no such readings", coverage=None)
    if finding.held and (finding.coverage or 0.0) < LEAST_COVERAGE:
        return Finding(finding.assumption, None, detail="too little of the drive", coverage=finding.coverage)
    return finding
