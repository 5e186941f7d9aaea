"""Figures in words, for the terminal and the report alike."""

import math
from datetime import datetime, timezone
from typing import Any

_UNITS = {
    "m": "gap min_gap mean_gap settled_gap gap_saved_if_halved tube_ahead tube_behind gap_of_two gap_of_three "
    "road_length min_gap_behind",
    "s": "time end start_time duration min_time_to_collision time_in_mode time_unguaranteed "
    "median_v2v_age max_v2v_age seconds time_agreed",
    "m/s²": "input bound bound_lower bound_upper mean_braking_granted braking_granted min_accel max_accel "
    "max_command_difference max_bound_difference median_limit rms_accel braking_behind",
    "m/s": "impact_speed at_speed mean_speed",
    "m/s³": "rms_jerk max_jerk",
    "ms": "median_step_ms p99_step_ms p99_latency_ms",
    "%": "front_hindered_share v2v_loss guaranteed_share energy_saved collision_share failed_share",
    "kWh/km": "energy",
    "Hz": "frequency",
}
UNITS = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}
_WORDS = {"min": "least", "max": "greatest", "rms": "RMS", "v2v": "V2V", "ms": "time", "accel": "acceleration"}
_RENAMED = {
    "settled_gap": "gap_of_the_pair",
    "energy": "modelled_energy",
    "braking_behind": "hardest_braking_behind",
    "at_speed": "at_a_speed_of",
    "amplification": "worst_amplification",
    "recorded_amplification": "recorded_worst_amplification",
    "min_gap": "smallest_gap",
    "recorded_min_gap": "recorded_smallest_gap",
}
OF_EACH_VEHICLE = {
    "name": "name",
    "agreed_with": "agreed with",
    "mean_gap": "mean gap, m",
    "min_gap": "min. gap, m",
    "median_limit": "usual limit, m/s²",
    "rms_accel": "RMS accel., m/s²",
    "amplification": "amplif.",
    "min_accel": "least accel., m/s²",
    "time_unguaranteed": "no guarantee, s",
    "energy": "energy, kWh/km",
    "energy_saved": "saved, %",
}
"""The columns of the table of a platoon's vehicles: each figure's key, and its heading."""
OF_A_SWEEP = {
    "bound": "bound, m/s²",
    "min_gap": "min. gap, m",
    "mean_gap": "mean gap, m",
    "needless_brakings": "needless brakings",
    "guaranteed_share": "guaranteed, %",
    "energy": "energy, kWh/km",
    "collision_share": "collided, %",
}
"""The same for a sweep."""


def brief(vehicles: list[dict[str, Any]]) -> list[dict[str, str]]:
    """The rows of a table of vehicles, by heading. A gap or a limit that a vehicle does not have is a dash."""
    if "verdict" not in vehicles[0]:
        return [{label(key): "-" if own[key] is None else worded(key, own[key]) for key in own} for own in vehicles]

    def cell(key: str, value: Any) -> str:
        value = value * 100 if value is not None and UNITS.get(key) == "%" else value
        return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)

    known = {
        key: heading for key, heading in OF_EACH_VEHICLE.items() if any(own.get(key) is not None for own in vehicles)
    }
    return [{heading: cell(key, own.get(key)) for key, heading in known.items()} for own in vehicles]


def swept(rows: list[dict[str, Any]], varied: list[str]) -> list[dict[str, str]]:
    """The rows of a sweep's table, by heading: the main figures, each with half the width of its interval."""

    def cell(row: dict[str, Any], key: str) -> str:
        if row.get(key) is None:
            return "-"
        scale, places = (100, 0) if UNITS.get(key) == "%" else (1, 3 if key == "energy" else 2)
        ends = row["intervals"][key]
        return f"{row[key] * scale:.{places}f}" + (f" ± {(ends[1] - ends[0]) / 2 * scale:.{places}f}" if ends else "")

    known = dict.fromkeys(key for row in rows for key in row["intervals"] if row[key] is not None)
    shown = {key: OF_A_SWEEP.get(key) or key.replace("_", " ") for key in known if key in OF_A_SWEEP or "gain_" in key}
    return [{key: str(row[key]) for key in varied} | {shown[key]: cell(row, key) for key in shown} for row in rows]


def audited(findings: list[dict[str, Any]]) -> list[dict[str, str]]:
    """The rows of the table of assumptions, by heading."""
    held = {True: "yes", False: "NO", None: "not shown"}
    return [
        {"assumption": row["assumption"]}
        | ({"vehicle": "ahead of " * row["assumption"].startswith("A4") + row["vehicle"]} if "vehicle" in row else {})
        | {"held": held[row["held"]], "checked": _percent(row["coverage"]), "margin": _percent(row["margin"])}
        | {"closest": "" if row["time"] is None else clock(row["time"]), "seen": row["detail"]}
        for row in findings
    ]


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def clock(seconds: float) -> str:
    """A time in the drive, as m:ss.s or h:mm:ss.s."""
    minutes, tenths = divmod(round(abs(seconds) * 10), 600)
    whole = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{'-' * bool(seconds <= -0.05)}{whole}:{tenths / 10:04.1f}"


def label(key: str) -> str:
    """The name of a figure."""
    key = _RENAMED.get(key, key)
    return " ".join(
        _WORDS.get(word, word) for word in key.removesuffix("_share").replace("latency_ms", "latency").split("_")
    )


def worded(key: str, value: Any) -> str:
    """A figure with its unit."""
    if isinstance(value, dict):
        return ", ".join(f"{name} {worded(key, part)}" for name, part in value.items()) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "unknown" if value is None else str(value)
    if key in ("time", "end") and math.isfinite(value):
        return clock(value)
    if key == "start_time" and 1e9 < value < 1e10:
        return f"{datetime.fromtimestamp(value, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
    unit = UNITS.get(key.removeprefix("recorded_"), "")
    value *= 100 if unit == "%" else 1
    places = 3 if unit == "kWh/km" else 2 if unit or key.endswith("amplification") else 4
    digits = f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:.{places}f}".rstrip("0").rstrip(".")
    return f"{digits} {unit}".strip()
