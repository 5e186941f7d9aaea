"""What was done to the vehicles in a drive, in words."""

from collections.abc import Sequence

import numpy as np

from ..analysis.drive import Drive, on_one_clock
from ..analysis.events import blackouts
from ..analysis.labels import clock
from ..arrays import runs
from .scenario import Scenario

NOTABLE_LOSS, NOTABLE_BRAKING, MOST_LISTED = 0.03, 0.5, 3
FAULTS = {
    "outage": "A sensor falls silent",
    "lost_target": "A gap sensor loses its target",
    "freeze": "A gap sensor freezes",
    "ghost": "A gap sensor shows a ghost",
    "spike": "A sensor reads wrong",
}


def conditions_of(drives: Sequence[Drive], scenario: Scenario | None = None) -> list[str]:
    """Sentences on the radio, the leader and the incidents that the drives met before they ended."""
    drives = on_one_clock(drives)
    end = drives[0].duration
    if scenario:
        link = scenario.link
        loss, silences = link.loss, [(begins, min(ends, end)) for begins, ends in link.blackouts if begins < end]
        delay = (link.delay or 0.0) + link.jitter
    else:
        loss, silences, delay = _loss(drives[-1]), _silences(drives[-1]), 0.0
    spans = ", ".join(f"from {clock(begins)} to {clock(ends)}" for begins, ends in silences[:MOST_LISTED])
    more = f", and {len(silences) - MOST_LISTED} more times" * (len(silences) > MOST_LISTED)
    radio = [
        *[f"loses {'about ' * (not scenario)}{loss * 100:.3g} % of its messages"] * bool(loss),
        *[f"is up to {delay:g} s late"] * bool(delay),
        *[f"is out {spans}{more}"] * bool(silences),
    ]
    incidents = {"A vehicle cuts in": [mark.time for one in drives for mark in one.marks if mark.kind == "cut-in"]}
    incidents |= {f"{one.name} leaves the lane": one.time[one.aside > 0][:1].tolist() for one in drives}
    incidents |= _faults(scenario, len(drives), end) if scenario else {}
    return [
        *[f"The radio {' and '.join(radio)}."] * bool(radio),
        *_leader(drives),
        *(_when(words, sorted(times)) for words, times in incidents.items() if times),
    ]


def _faults(scenario: Scenario, drives: int, end: float) -> dict[str, list[float]]:
    """The times of the sensors' faults, without those of a vehicle beyond the tail."""
    met = [scenario.as_met_by(number) for number in range(1, drives + 1)] if drives > 1 else [scenario]
    return {
        words: [one.time for own in met for one in own.every(kind) if one.time < end] for kind, words in FAULTS.items()
    }


def _when(words: str, times: list[float]) -> str:
    return (
        f"{words} at {clock(times[0])}."
        if len(times) == 1
        else f"{words} {len(times)} times, first at {clock(times[0])}."
    )


def _loss(drive: Drive) -> float:
    """The share of V2V messages lost outside the blackouts, or 0 if that is slight."""
    counts = drive.v2v_messages[1:][(drive.v2v_age <= drive.settings.inputs.timeout)[1:]]
    counts, inputs = counts[np.isfinite(counts)], drive.settings.inputs
    if not (drive.has_steps and len(counts) and counts.max() > 1):
        return 0.0
    loss = round(float(1 - counts.mean() * inputs.v2v_period / drive.settings.step), 2)
    return loss if loss >= NOTABLE_LOSS else 0.0


def _silences(drive: Drive) -> list[tuple[float, float]]:
    spans = [(event.time, event.end) for event in blackouts(drive) if drive.has_v2v]
    return [(begins, ends) for begins, ends in spans if ends - begins > 3 * drive.settings.inputs.timeout]


def _leader(drives: Sequence[Drive]) -> list[str]:
    """A sentence on the braking in which the leader lost most speed, or on its speed if it never braked."""
    drive, several = drives[0], len(drives) > 1
    who = "The head" if several else "The vehicle ahead"
    speed, accel = (drive.ego_speed, drive.ego_accel) if several else (drive.front_speed, drive.front_accel)
    if not np.isfinite(speed).any():
        return []
    brakings = [slice(max(rows.start - 1, 0), rows.stop + 1) for rows in runs(accel < -NOTABLE_BRAKING / 2)]
    brakings = [
        rows for rows in brakings if np.isfinite(speed[rows]).all() and np.nanmin(accel[rows]) < -NOTABLE_BRAKING
    ]
    if not brakings:
        least, most = (f"{value:.1f}" for value in (np.nanmin(speed), np.nanmax(speed)))
        return [f"{who} drives at {least if least == most else f'{least} to {most}'} m/s."]
    rows = max(brakings, key=lambda rows: speed[rows][0] - speed[rows][-1])
    to = "a stop" if speed[rows].min() < 0.1 else f"{speed[rows].min():.1f} m/s"
    when = clock(drive.time[rows.start])
    return [
        f"{who} brakes at {when}, from {speed[rows][0]:.1f} m/s to {to}, at up to {-np.nanmin(accel[rows]):.1f} m/s²."
    ]
