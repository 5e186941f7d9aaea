"""The figures of a drive."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..cacc.modes import Mode
from ..cacc.profile.settings import PaperProfile
from ..cacc.step import MemberStatus
from .audit import audit
from .drive import MODES, NEVER_ENGAGED, Drive, on_one_clock
from .energy import Used, energy_used
from .events import NEEDLESS, find_events, needless_brakings_of, speed_lost
from .spacing import road_length
from .verdict import mishaps, with_verdict

STEADY = 0.15
"""The head's RMS acceleration below which no amplification is given, m/s²: the ratio would only measure noise."""

PHANTOM = 2.5
"""The speed lost in a needless braking above which the verdict is bad, m/s. A lesser one is only named."""


def summarise(drive: Drive, ahead: Sequence[Drive] = ()) -> dict[str, Any]:
    """One vehicle's figures by name, in SI units unless the name says otherwise. What cannot be known is None.

    `ahead` are the vehicles before it in its platoon, on the same clock.
    """
    step, closing = drive.settings.step, drive.ego_speed - drive.front_speed
    jerk = np.diff(drive.ego_accel) / np.diff(drive.time).clip(min=step)
    approaching = closing > 0.01
    counts = {
        "violations": _count(drive.violation),
        "infeasible_steps": _count(drive.infeasible),
        "breaches": _count(drive.breach),
    }
    exposed = round(_count(_is_exposed(drive)) * step, 6) if drive.has_steps else None
    period = step if isinstance(drive.settings, PaperProfile) else drive.settings.inputs.v2v_period
    later = drive.v2v_messages[1:][np.diff(drive.time) < 1.5 * step]  # the first count covers an unknown time
    loss = _of(lambda counts: max(round(1 - counts.mean() * period / step, 4), 0.0), later) if drive.has_v2v else None
    set_aside = [f"{n or 'some'} {name} reading{'s' * (n != 1)}" for name, n in drive.set_aside.items()]
    findings = [vars(finding) for finding in audit(drive)]
    events = [vars(event) for event in find_events(drive, ahead)]
    phantom = any(speed_lost(drive, rows) > PHANTOM for rows in needless_brakings_of(drive))
    figures = {
        "controller": _controllers([drive]),
        "steps": len(drive.time),
        "duration": round(drive.duration, 6),
        "min_gap": _of(np.min, drive.least_gap),
        "mean_gap": _of(np.mean, drive.gap),
        "min_time_to_collision": _of(np.min, drive.gap[approaching].clip(min=0) / closing[approaching]),
        "impact_speed": drive.collision.speed if drive.collision else None,
        **counts,
        "needless_brakings": sum(event["kind"] == NEEDLESS for event in events),
        "gate_overrides": None if np.isnan(drive.overridden).all() else _count(drive.overridden),
        "mean_braking_granted": _of(np.mean, -drive.bound_lower),
        "front_hindered_share": _of(np.mean, drive.hindered),
        "time_in_mode": {
            mode.value: round(n * step, 6) for i, mode in enumerate(MODES) if (n := _count(drive.mode == i))
        },
        "time_unguaranteed": exposed,
        "guaranteed_share": _of(np.mean, drive.guaranteed[drive.mode != MODES.index(Mode.OFF)]),
        "mean_speed": _of(np.mean, drive.ego_speed),
        "median_v2v_age": _of(np.median, drive.v2v_age),
        "max_v2v_age": _of(np.max, drive.v2v_age),
        "v2v_loss": loss,
        "rms_jerk": _of(_rms, jerk),
        "max_jerk": _of(np.max, np.abs(jerk)),
        "min_accel": _of(np.min, drive.ego_accel),
        "max_accel": _of(np.max, drive.ego_accel),
        "median_step_ms": _of(np.median, drive.step_ms),
        "p99_step_ms": _of(lambda values: np.percentile(values, 99), drive.step_ms),
        "p99_latency_ms": _of(lambda values: np.percentile(values, 99), drive.latency_ms),
        "overruns": _count(drive.overrun) if drive.has_steps else None,
        **({"outliers": drive.outliers} if drive.outliers else {}),
        **({"name": drive.name, "rms_accel": _of(_rms, drive.ego_accel)} if drive.name else {}),
        **(_of_a_member(drive, drive.member) if drive.member else {}),
        "problems": drive.problems,
        "set_aside": set_aside,
        "assumptions": findings,
        "events": events,
    }
    return with_verdict(not (any(counts.values()) or drive.problems or mishaps(events) or phantom), figures, [drive])


def _is_exposed(drive: Drive) -> Any:
    """The steps that were engaged, and not guaranteed."""
    return (drive.guaranteed == 0) & (drive.mode != MODES.index(Mode.OFF))


def _of_a_member(drive: Drive, member: MemberStatus) -> dict[str, Any]:
    return {
        "agreed_with": ", ".join(drive.partners) or None,
        "time_agreed": round(_count(drive.agreed) * drive.settings.step, 6),
        "median_limit": _of(np.median, drive.limit),
        "rejected_packets": member.rejected,
    }


def summarise_all(drives: Sequence[Drive]) -> dict[str, Any]:
    """The figures of one follower, or of a platoon from its head on. A platoon's are taken over all its vehicles."""
    if len(drives) == 1:
        return (
            summarise(drives[0]) | energy_used(drives)[0].figures | {"road_length": _of(np.mean, road_length(drives))}
        )
    head, *rest = on_one_clock(drives)
    head = replace(head, problems=[text for text in head.problems if text != NEVER_ENGAGED])  # a person may drive it
    drives = [head, *rest]
    used = energy_used(drives)
    each = [summarise(drive, drives[:index]) for index, drive in enumerate(drives)]
    for own, its_use in zip(each, used, strict=True):
        own.update(its_use.figures)

    def over(statistic: Callable[[Array], Any], key: str, first: int = 0) -> float | None:
        return _of(statistic, np.array([own[key] for own in each[first:]], float))

    def named(key: str) -> list[str]:
        return [f"{own['name']}: {text}" for own in each for text in own[key]]

    counts = {key: sum(own[key] for own in each) for key in ("violations", "infeasible_steps", "breaches")}
    duration, head_accel = _duration(drives, over(np.max, "duration") or 0.0), each[0]["rms_accel"]
    exposed = min(_time_exposed(drives), duration) if drives[0].has_steps else None
    for own in each:
        own["amplification"] = (
            own["rms_accel"] / head_accel if own["rms_accel"] and (head_accel or 0) > STEADY else None
        )
    events = [{"vehicle": own["name"]} | event for own in each for event in own["events"]]
    events.sort(key=lambda event: event["time"])
    rows = zip(*([{"vehicle": own["name"]} | row for row in own["assumptions"]] for own in each), strict=True)
    findings = [_weakest(same) for same in rows]
    figures = {
        "controller": _controllers(drives),
        "steps": sum(own["steps"] for own in each),
        "duration": duration,
        "min_gap": over(np.min, "min_gap"),
        "mean_gap": over(np.mean, "mean_gap", 1),
        "impact_speed": over(np.max, "impact_speed"),
        **counts,
        "needless_brakings": sum(own["needless_brakings"] for own in each),
        "gate_overrides": None if (overrides := over(np.sum, "gate_overrides")) is None else int(overrides),
        "time_unguaranteed": exposed,
        "guaranteed_share": over(np.mean, "guaranteed_share"),
        "mean_speed": over(np.mean, "mean_speed"),
        "road_length": _of(np.mean, road_length(drives)),
        **Used(*np.sum(used, axis=0).tolist()).figures,
        "min_accel": over(np.min, "min_accel"),
        "amplification": over(np.max, "amplification", 1),
        "overruns": sum(own["overruns"] or 0 for own in each) if drives[0].has_steps else None,
        "vehicles": [{key: value for key, value in own.items() if key != "events"} for own in each],
        "problems": named("problems"),
        "set_aside": named("set_aside"),
        "assumptions": findings,
        "events": events,
    }
    return with_verdict(all(own["ok"] for own in each), figures, drives)


def _duration(drives: Sequence[Drive], longest: float) -> float:
    """A platoon's time from its first step to its last, s. That members step out of phase does not lengthen it."""
    step = max(drive.settings.step for drive in drives)
    span = max(float(drive.time[-1] + drive.settings.step) for drive in drives)
    return longest if span <= longest + 2 * step else round(span, 6)


def _time_exposed(drives: Sequence[Drive]) -> float:
    """For how long any member was outside the guarantee."""
    spans = sorted((float(time), drive.settings.step) for drive in drives for time in drive.time[_is_exposed(drive)])
    total = counted_until = 0.0
    for begins, lasts in spans:
        total += max(begins + lasts - max(begins, counted_until), 0.0)
        counted_until = max(counted_until, begins + lasts)
    return round(total, 3)


def _weakest(findings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One row of the audit for a platoon. It passes only if every member passes that has something to show."""
    shown = [finding for finding in findings if finding["coverage"] is not None or finding["held"] is False]
    if not shown:
        return findings[-1]
    weakest = min(shown, key=lambda finding: ([False, None, True].index(finding["held"]), finding["margin"] or 0.0))
    return weakest | ({"coverage": min(finding["coverage"] for finding in shown)} if weakest["held"] else {})


def in_order(drives: Sequence[Drive]) -> list[Drive]:
    """Members from the head to the tail, as far as their agreements tell; the rest stay as they are."""
    ahead = {drive.member.name: drive.partners for drive in drives if drive.member}

    def depth(name: str) -> int:
        chain = [name]
        while (partners := ahead.get(chain[-1])) and partners[0] not in chain:
            chain.append(partners[0])
        return len(chain)

    heads = [drive for drive in drives if not drive.partners]
    if len(heads) != 1:
        return list(drives)
    return sorted(drives, key=lambda drive: depth(drive.member.name if drive.member else ""))


def _controllers(drives: Sequence[Drive]) -> str | None:
    return ", ".join(dict.fromkeys(drive.controller for drive in drives if drive.controller)) or None


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _count(flags: Any) -> int:
    return int(np.nansum(flags))


def _of(statistic: Callable[[Array], Any], values: Array) -> float | None:
    known = values[np.isfinite(values)]
    with np.errstate(over="ignore"):  # a damaged bag can hold any number
        figure = float(statistic(known)) if len(known) else np.nan
    return figure if np.isfinite(figure) else None
