"""One HTML page about a drive, which needs no network."""

import base64
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ...arrays import Array
from ...cacc.profile.settings import PaperProfile
from ...cacc.profile.terminal import SetFile
from ...formats.documents import flatten
from ...formats.files import write_text
from ..drive import BREAKING, MODES, Drive, DriveGroup, on_one_clock
from ..energy import energy_note
from ..events import NEEDLESS
from ..labels import audited, brief, clock, label, worded
from .scene import BODIES, COLOURS, Convoy, Shows, convoys_of, legend_of

MAX_EVENTS = 1000
NAMED = ("collision", "stall", "violation", "breach", "infeasible")
"""The kinds of event that a verdict begins with."""
SERIOUS = (*NAMED, NEEDLESS, "cut-in", "missing")
OF_A_PAIR = (
    "front_speed",
    "ego_accel",
    "front_accel",
    "least_gap",
    "command",
    "bound_lower",
    "bound_upper",
    "mode",
    "v2v_age",
)
OF_A_PLATOON = ("ego_accel", "limit")
"""The columns that the plots need, beyond those of the scene."""


def write_report(
    path: Path, title: str, lanes: Sequence[DriveGroup], summary: dict[str, Any], terminal: SetFile | None
) -> None:
    """Write the HTML report. It holds every step, and thins them out as it draws, so that zooming in loses nothing.

    The summary is of the first lane.
    """
    drive, convoys = lanes[0].drives[0], convoys_of(lanes)
    settings, events, platoon = drive.settings, summary["events"], len(lanes[0].drives) > 1
    shown = sorted(sorted(events, key=lambda e: not _is_serious(e))[:MAX_EVENTS], key=lambda e: e["time"])
    limits = [settings.limits.min_gap, *([settings.limits.max_gap] if isinstance(settings, PaperProfile) else [])]
    template, *scripts = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("report.html", "report_scene.js", "report_plots.js")
    )
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(template)
    text = page.render(
        title=title,
        summary={"notes": [], "conditions": []} | summary,
        simulated=drive.simulated,
        energy_note=energy_note(lanes[0].drives),
        figures=[
            (label(key), worded(key, value))
            for key, value in summary.items()
            if key not in ("ok", "verdict") and value is not None and not isinstance(value, list)
        ],
        lanes=[lane.title for lane in lanes],
        platoon=platoon,
        tables=[brief(summary[key]) for key in ("vehicles", "recorded_vehicles") if key in summary],
        legend={words: COLOURS[name] for name, words in legend_of(convoys).items()},
        assumptions=audited(summary["assumptions"]),
        clock=clock,
        events=shown,
        is_serious=_is_serious,
        cause=min(filter(_is_serious, events), key=lambda e: e["kind"] not in NAMED, default=None),
        guarantee=_guarantee(lanes[0].drives, limits),
        closest=_closest(lanes[0].drives),
        left_out=len(events) - len(shown),
        profile=flatten(settings.model_dump(mode="json")),
        paper=isinstance(settings, PaperProfile),
        data={
            "lanes": [_lane(lane, convoy) for lane, convoy in zip(lanes, convoys, strict=True)],
            "platoon": platoon,
            "shows": {flag.name: flag.value for flag in Shows},
            "bodies": [flag.name for flag in BODIES],
            "colours": COLOURS,
            "modes": [mode.value for mode in MODES],
            "limits": limits,
            "slices": _slices(drive, terminal) if terminal and not platoon else [],
        },
        scripts=scripts,
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )
    write_text(path, text)


def _is_serious(event: dict[str, Any]) -> bool:
    return bool(event["kind"] in SERIOUS or event["text"].startswith(BREAKING))


def _guarantee(drives: Sequence[Drive], limits: list[float]) -> str:
    """What the drive is judged by, in words."""
    kept = f"between {limits[0]:g} and {limits[1]:g} m" if len(limits) > 1 else f"at {limits[0]:g} m or more"
    if not (drives[0].has_steps and drives[0].gated):
        return f"The gap is to stay {kept}."
    ahead = "each vehicle keeps to its promise" if len(drives) > 1 else "the front vehicle keeps to its bound"
    return f"The guarantee: while {ahead} on braking, and the assumptions hold, the gap stays {kept}."


def _closest(drives: Sequence[Drive]) -> tuple[float, float, str] | None:
    """The smallest gap, its time, and whose it is."""
    rows = ((one, np.nanargmin(one.least_gap)) for one in on_one_clock(drives) if np.isfinite(one.least_gap).any())
    return min(((float(one.least_gap[row]), float(one.time[row]), one.name) for one, row in rows), default=None)


def _lane(lane: DriveGroup, convoy: Convoy) -> dict[str, Any]:
    """One lane's data for the page's scripts, without any all-NaN column, or a spacing that equals the gap."""
    cars, more = [], OF_A_PLATOON if len(lane.drives) > 1 else OF_A_PAIR
    for car, drive in zip(convoy.cars, [None, *lane.drives][-len(convoy.cars) :], strict=True):
        columns = {name: getattr(car, name) for name in ("time", "speed", "gap", "safe_gap")}
        columns |= {} if np.array_equal(car.spacing, car.gap) else {"spacing": car.spacing}
        columns |= {name: getattr(drive, name) for name in more} if drive else {}
        packed = {name: _packed(values, "<f4") for name, values in columns.items() if not np.isnan(values).all()}
        cars.append({"name": car.name, "columns": packed, "shows": _packed(car.shows, "<u2")})
    driven = _packed(convoy.driven(), "<f4")
    return {"title": lane.title, "cars": cars, "length": convoy.length, "span": convoy.span, "driven": driven}


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(values.clip(-1e30, 1e30).astype(kind).tobytes()).decode()


def _slices(drive: Drive, terminal: SetFile) -> list[dict[str, Any]]:
    """Outlines of the terminal set in (gap, speed difference), at the minimum bound and at the median one."""
    settings, polytope = drive.settings, terminal.polytope
    least = 0.0 if isinstance(settings, PaperProfile) else settings.bound.standing_braking
    granted = -drive.bound_lower[np.isfinite(drive.bound_lower)]
    reach = np.fmax.reduce(np.abs(drive.front_speed - drive.ego_speed), initial=5.0) * 1.1
    widest = np.fmax.reduce(drive.gap, initial=25.0) * 1.1
    speeds, slices = np.linspace(-reach, reach, 401), []
    for bound in sorted({least, round(float(np.median(granted)), 2) if len(granted) else least}):
        rest = [bound] if isinstance(settings, PaperProfile) else [0.0, bound, 0.0]
        on_gap, on_speed = polytope.A[:, :1], polytope.A[:, 1:2]
        room = (polytope.b - polytope.A[:, 2:] @ rest)[:, None] - on_speed * speeds
        ends = room / np.where(np.abs(on_gap) > 1e-9, on_gap, 1e-9)
        low = np.where(on_gap < -1e-9, ends, 0.0).max(axis=0)
        high = np.where(on_gap >= -1e-9, ends + (on_gap <= 1e-9) * widest, widest).min(axis=0).clip(max=widest)
        inside = low <= high
        ring = np.hstack([[low[inside], speeds[inside]], np.fliplr([high[inside], speeds[inside]])]).round(3)
        slices.append({"bound": bound, "x": ring[0].tolist(), "y": ring[1].tolist()})
    return slices
