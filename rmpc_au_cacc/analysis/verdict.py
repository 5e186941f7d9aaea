"""A drive's verdict, in words."""

from collections.abc import Sequence
from typing import Any

from ..cacc.planners.law_planner import FAILED
from .drive import Drive
from .events import NEEDLESS
from .labels import clock

Figures = dict[str, Any]

COUNTED = {
    "violations": ("violation", "past a limit"),
    "infeasible_steps": ("infeasible", "infeasible"),
    "breaches": ("breach", "in breach of the bound"),
}
"""For each count of steps, the kind of its events, and its words."""


def with_verdict(ok: bool, figures: Figures, drives: Sequence[Drive]) -> Figures:
    """The figures of one vehicle or of a platoon, after their verdict."""
    events, set_aside, exposed = figures["events"], figures["set_aside"], figures["time_unguaranteed"]
    faults = "; ".join([*mishaps(events), *_counted(figures)])
    broken = [finding["assumption"] for finding in figures["assumptions"] if finding["held"] is False]
    if figures["problems"]:
        verdict = f"incomplete recording: {faults or 'no fault'} in what could be read"
    elif exposed is None:
        verdict = f"{faults or 'the measured gap kept to its limit'}; {drives[0].kind} cannot show the guarantee"
    elif faults:
        verdict = faults + _whether_the_gap_held(figures)
    elif exposed:
        verdict = f"the limits held, but {exposed:g} s were outside the guarantee"
    elif set_aside:
        verdict = "no fault in the readings used"
    else:
        verdict = "the limits held" if broken else "the guarantee held throughout"
    verdict += f"; {needless}" if (needless := _needless(events)) else ""
    verdict += f"; assumption{'s' * (len(broken) > 1)} broken: {', '.join(broken)}" * bool(broken)
    verdict += f"; set aside: {' and '.join(set_aside)}" * bool(set_aside)
    return {"ok": ok, "verdict": verdict + _of_the_controller(drives)} | figures


def _counted(figures: Figures) -> list[str]:
    """Each count of bad steps, with who began them and when, in the order in which they began."""
    said = []
    for name, (kind, words) in COUNTED.items():
        if first := next((event for event in figures["events"] if event["kind"] == kind), None):
            who = first["by"] or first.get("vehicle")
            since = f"{f'first by {who} at' if who else 'first at'} {clock(first['time'])}"
            said.append((first["time"], f"{figures[name]} step{'s' * (figures[name] > 1)} {words}, {since}"))
    return [words for _, words in sorted(said)]


def _whether_the_gap_held(figures: Figures) -> str:
    if (least := figures["min_gap"]) is None or figures["impact_speed"] is not None:
        return ""
    return f"; the smallest gap was {least:.2f} m" if figures["violations"] else f"; the gap held, at {least:.2f} m"


def _of_the_controller(drives: Sequence[Drive]) -> str:
    """What a verdict must add, since the figures are not those of a controller behind the gate."""
    failed = sum(FAILED in reason for drive in drives for reason in drive.reasons)
    said = f"; the controller proposed nothing in {failed} step{'s' * (failed > 1)}" * bool(failed)
    return said + "; there was no gate" * (not all(drive.gated for drive in drives))


def mishaps(events: list[dict[str, Any]]) -> list[str]:
    """The first collision and the first stall, in words."""
    first = {event["kind"]: event for event in reversed(events)}
    said = [f"collision: {first['collision']['text']}"] if "collision" in first else []
    if stall := first.get("stall"):
        said.append(
            f"{stall.get('vehicle', 'the vehicle')} did not drive off at {clock(stall['time'])}, though free to"
        )
    return said


def _needless(events: list[dict[str, Any]]) -> str:
    """The needless brakings in words, or nothing."""
    if not (brakings := [event for event in events if event["kind"] == NEEDLESS]):
        return ""
    how_many = f"{len(brakings)} needless brakings, the first" if len(brakings) > 1 else "a needless braking"
    return f"{how_many} by {brakings[0].get('vehicle', 'the vehicle')} at {clock(brakings[0]['time'])}"
