"""The figures and the verdict of a drive."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..cacc.modes import Mode
from ..cacc.settings import PaperProfile
from .drive import MODES, Drive
from .events import find_events


def summarise(drive: Drive) -> dict[str, Any]:
    """Figures by name, in SI units unless the name says otherwise. What cannot be known is None."""
    step, closing = drive.settings.step, drive.ego_speed - drive.front_speed
    jerk = np.diff(drive.ego_accel) / np.diff(drive.time).clip(min=step)
    approaching = closing > 0.01
    counts = {
        "violations": _count(drive.violation),
        "infeasible_steps": _count(drive.infeasible),
        "breaches": _count(drive.breach),
    }
    judged = not np.isnan(drive.guaranteed).all()
    exposed = round(_count((drive.guaranteed == 0) & (drive.mode != MODES.index(Mode.OFF))) * step, 6)
    period = step if isinstance(drive.settings, PaperProfile) else drive.settings.inputs.v2v_period
    later = drive.v2v_messages[1:][np.diff(drive.time) < 1.5 * step]  # the first count covers an unknown time
    set_aside = [f"{n or 'some'} {name} reading{'s' * (n != 1)}" for name, n in drive.set_aside.items()]
    return {
        "ok": not any(counts.values()) and not drive.problems,
        "verdict": _verdict(counts, exposed, drive.problems, set_aside),
        "steps": len(drive.time),
        "duration": round(float(drive.time[-1] + step), 6),
        "min_gap": _of(np.min, drive.least_gap),
        "mean_gap": _of(np.mean, drive.gap),
        "min_time_to_collision": _of(np.min, drive.gap[approaching].clip(min=0) / closing[approaching]),
        "impact_speed": _impact_speed(drive),
        **counts,
        "mean_braking_granted": _of(np.mean, -drive.bound_lower),
        "front_hindered_share": _of(np.mean, drive.hindered),
        "time_in_mode": {
            mode.value: round(n * step, 6) for i, mode in enumerate(MODES) if (n := _count(drive.mode == i))
        },
        "time_unguaranteed": exposed if judged else None,
        "median_v2v_age": _of(np.median, drive.v2v_age),
        "max_v2v_age": _of(np.max, drive.v2v_age),
        "v2v_loss": _of(lambda counts: max(round(1 - counts.mean() * period / step, 4), 0.0), later),
        "rms_jerk": _of(lambda values: np.sqrt(np.mean(values**2)), jerk),
        "max_jerk": _of(np.max, np.abs(jerk)),
        "min_accel": _of(np.min, drive.ego_accel),
        "max_accel": _of(np.max, drive.ego_accel),
        "median_step_ms": _of(np.median, drive.step_ms),
        "p99_step_ms": _of(lambda values: np.percentile(values, 99), drive.step_ms),
        "p99_latency_ms": _of(lambda values: np.percentile(values, 99), drive.latency_ms),
        "overruns": _count(drive.overrun) if judged else None,
        **({"outliers": drive.outliers} if drive.outliers else {}),
        "problems": drive.problems,
        "set_aside": set_aside,
        "events": [vars(event) for event in find_events(drive)],
    }


def _verdict(counts: dict[str, int], exposed: float, problems: list[str], set_aside: list[str]) -> str:
    words = {"violations": "past a limit", "infeasible_steps": "infeasible", "breaches": "in breach of the bound"}
    faults = ", ".join(f"{count} step{'s' * (count > 1)} {words[name]}" for name, count in counts.items() if count)
    if problems:
        verdict = f"incomplete recording: {faults or 'no fault'} in what could be read"
    elif exposed and not faults:
        verdict = f"the limits held, but {exposed:g} s were outside the guarantee"
    else:
        verdict = faults or ("no fault in the readings used" if set_aside else "the guarantee held throughout")
    return f"{verdict}; set aside: {' and '.join(set_aside)}" if set_aside else verdict


def _impact_speed(drive: Drive) -> float | None:
    """The closing speed when the gap first reaches zero, if it does."""
    hits = np.flatnonzero(drive.gap <= 0)
    if not len(hits):
        return None
    rows = [hits[0], max(hits[0] - 1, 0)]
    speed = np.interp(0.0, drive.gap[rows], (drive.ego_speed - drive.front_speed)[rows])
    return float(speed) if np.isfinite(speed) else None


def _count(flags: Any) -> int:
    return int(np.nansum(flags))


def _of(statistic: Callable[[Array], Any], values: Array) -> float | None:
    known = values[np.isfinite(values)]
    with np.errstate(over="ignore"):  # a damaged bag can hold any number
        figure = float(statistic(known)) if len(known) else np.nan
    return figure if np.isfinite(figure) else None
