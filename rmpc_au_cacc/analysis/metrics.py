"""The figures and the verdict of a drive."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..cacc.link import Standing
from ..cacc.modes import Mode
from ..cacc.profile.settings import PaperProfile
from .audit import audit
from .drive import MODES, Drive
from .events import find_events

STEADY = 0.15
"""Behind a head whose RMS acceleration is below this, in m/s², a ratio to it would only measure the noise."""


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
    exposed = round(_count(_is_exposed(drive)) * step, 6) if drive.has_steps else None
    period = step if isinstance(drive.settings, PaperProfile) else drive.settings.inputs.v2v_period
    later = drive.v2v_messages[1:][np.diff(drive.time) < 1.5 * step]  # the first count covers an unknown time
    loss = _of(lambda counts: max(round(1 - counts.mean() * period / step, 4), 0.0), later) if drive.has_v2v else None
    set_aside = [f"{n or 'some'} {name} reading{'s' * (n != 1)}" for name, n in drive.set_aside.items()]
    findings = [vars(finding) for finding in audit(drive)]
    return {
        "ok": not any(counts.values()) and not drive.problems,
        "verdict": _verdict(counts, exposed, drive.kind, drive.problems, set_aside, findings),
        "steps": len(drive.time),
        "duration": round(float(drive.time[-1] + step), 6),
        "min_gap": _of(np.min, drive.least_gap),
        "mean_gap": _of(np.mean, drive.gap),
        "min_time_to_collision": _of(np.min, drive.gap[approaching].clip(min=0) / closing[approaching]),
        "impact_speed": _impact_speed(drive),
        **counts,
        "gate_overrides": None if np.isnan(drive.overridden).all() else _count(drive.overridden),
        "mean_braking_granted": _of(np.mean, -drive.bound_lower),
        "front_hindered_share": _of(np.mean, drive.hindered),
        "time_in_mode": {
            mode.value: round(n * step, 6) for i, mode in enumerate(MODES) if (n := _count(drive.mode == i))
        },
        "time_unguaranteed": exposed,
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
        "events": [vars(event) for event in find_events(drive)],
    }


def _is_exposed(drive: Drive) -> Any:
    """The steps that were engaged, and not guaranteed."""
    return (drive.guaranteed == 0) & (drive.mode != MODES.index(Mode.OFF))


def _of_a_member(drive: Drive, member: Standing) -> dict[str, Any]:
    return {
        "agreed_with": ", ".join(drive.partners) or None,
        "time_agreed": round(_count(drive.agreed) * drive.settings.step, 6),
        "median_limit": _of(np.median, drive.limit),
        "rejected_packets": member.rejected,
    }


def summarise_all(drives: Sequence[Drive]) -> dict[str, Any]:
    """Of one follower, or of a platoon from its head on. The platoon's own figures are over all its vehicles."""
    if len(drives) == 1:
        return summarise(drives[0])
    each, start = [summarise(drive) for drive in drives], min(drive.start for drive in drives)

    def over(statistic: Callable[[Array], Any], key: str, first: int = 0) -> float | None:
        return _of(statistic, np.array([own[key] for own in each[first:]], float))

    def named(key: str) -> list[str]:
        return [f"{own['name']}: {text}" for own in each for text in own[key]]

    counts = {key: sum(own[key] for own in each) for key in ("violations", "infeasible_steps", "breaches")}
    duration, head_accel = _duration(drives, start, over(np.max, "duration") or 0.0), each[0]["rms_accel"]
    exposed = min(_time_exposed(drives, start), duration) if drives[0].has_steps else None
    for own in each:
        own["amplification"] = (
            own["rms_accel"] / head_accel if own["rms_accel"] and (head_accel or 0) > STEADY else None
        )
    events = [
        {"vehicle": own["name"]} | event | {key: round(event[key] + drive.start - start, 3) for key in ("time", "end")}
        for own, drive in zip(each, drives, strict=True)
        for event in own["events"]
    ]
    rows = zip(*([{"vehicle": own["name"]} | row for row in own["assumptions"]] for own in each), strict=True)
    findings = [_weakest(same) for same in rows]
    return {
        "ok": all(own["ok"] for own in each),
        "verdict": _verdict(counts, exposed, drives[0].kind, named("problems"), named("set_aside"), findings),
        "steps": sum(own["steps"] for own in each),
        "duration": duration,
        "min_gap": over(np.min, "min_gap"),
        "mean_gap": over(np.mean, "mean_gap", 1),
        **counts,
        "gate_overrides": None if (overrides := over(np.sum, "gate_overrides")) is None else int(overrides),
        "time_unguaranteed": exposed,
        "min_accel": over(np.min, "min_accel"),
        "amplification": over(np.max, "amplification", 1),
        "overruns": sum(own["overruns"] or 0 for own in each) if drives[0].has_steps else None,
        "vehicles": [{key: value for key, value in own.items() if key != "events"} for own in each],
        "problems": named("problems"),
        "set_aside": named("set_aside"),
        "assumptions": findings,
        "events": sorted(events, key=lambda event: event["time"]),
    }


def _duration(drives: Sequence[Drive], start: float, longest: float) -> float:
    """From the first step of any to the last. That members are out of phase does not make a drive longer."""
    step = max(drive.settings.step for drive in drives)
    span = max(float(drive.start - start + drive.time[-1] + drive.settings.step) for drive in drives)
    return longest if span <= longest + 2 * step else round(span, 6)


def _time_exposed(drives: Sequence[Drive], start: float) -> float:
    """For how long any member was outside the guarantee."""
    spans = sorted(
        (float(drive.start - start + time), drive.settings.step)
        for drive in drives
        for time in drive.time[_is_exposed(drive)]
    )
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
    return (
        sorted(drives, key=lambda drive: depth(drive.member.name if drive.member else ""))
        if len(heads) == 1
        else list(drives)
    )


def _verdict(
    counts: dict[str, int],
    exposed: float | None,
    kind: str,
    problems: list[str],
    set_aside: list[str],
    findings: list[dict[str, Any]],
) -> str:
    """`exposed` is None for a recording without step records, of this `kind`."""
    words = {"violations": "past a limit", "infeasible_steps": "infeasible", "breaches": "in breach of the bound"}
    faults = ", ".join(f"{count} step{'s' * (count > 1)} {words[name]}" for name, count in counts.items() if count)
    broken = [finding["assumption"] for finding in findings if finding["held"] is False]
    if problems:
        verdict = f"incomplete recording: {faults or 'no fault'} in what could be read"
    elif exposed is None:
        verdict = f"{faults or 'the measured gap kept to its limit'}; {kind} cannot show the guarantee"
    elif exposed and not faults:
        verdict = f"the limits held, but {exposed:g} s were outside the guarantee"
    elif set_aside or not broken:
        verdict = faults or ("no fault in the readings used" if set_aside else "the guarantee held throughout")
    else:
        verdict = faults or "the limits held"
    verdict += f"; assumption{'s' * (len(broken) > 1)} broken: {', '.join(broken)}" * bool(broken)
    return f"{verdict}; set aside: {' and '.join(set_aside)}" if set_aside else verdict


def _impact_speed(drive: Drive) -> float | None:
    """The closing speed when the gap first reaches zero, if it does."""
    hits = np.flatnonzero(drive.gap <= 0)
    if not len(hits):
        return None
    rows = [hits[0], max(hits[0] - 1, 0)]
    speed = np.interp(0.0, drive.gap[rows], (drive.ego_speed - drive.front_speed)[rows])
    return float(speed) if np.isfinite(speed) else None


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _count(flags: Any) -> int:
    return int(np.nansum(flags))


def _of(statistic: Callable[[Array], Any], values: Array) -> float | None:
    known = values[np.isfinite(values)]
    with np.errstate(over="ignore"):  # a damaged bag can hold any number
        figure = float(statistic(known)) if len(known) else np.nan
    return figure if np.isfinite(figure) else None
