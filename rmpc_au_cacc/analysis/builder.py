"""From steps and true states to a `Drive`."""

import math
from array import array
from dataclasses import fields

import numpy as np

from ..arrays import Array
from ..cacc.inputs import SHUT_DOWN, Inputs
from ..cacc.memory import Belief
from ..cacc.modes import Mode
from ..cacc.profile.settings import Settings, VehicleProfile
from ..cacc.step import MemberStatus, Step
from ..names import INPUT_TOPICS
from ..safety.observer.inbox import REFUSALS, TOO_CLOSE_RUN
from ..safety.observer.readings import Reading
from . import states
from .braking import ordered_braking
from .collisions import first_contact, measured_contact
from .drive import MODES, NEVER_ENGAGED, Drive, Event
from .stalls import withheld
from .truth import Truth

SEEN = (
    "time",
    "gap",
    "ego_speed",
    "front_speed",
    "ego_accel",
    "gap_rate",
    "by_v2v",
    "gap_age",
    "v2v_age",
    "v2v_messages",
    "too_close",
    "empty",
    "command",
)
DECIDED = (
    "bound_lower",
    "bound_upper",
    "mode",
    "guaranteed",
    "infeasible",
    "breach",
    "held_back",
    "overridden",
    "step_ms",
    "overrun",
    "latency_ms",
    "limit",
    "agreed",
    "stranger",
    "mismatch",
    "reach",
    "out_of_tube",
    "safe_gap",
    "withheld",
    "ordered",
)
TRUE = tuple(field.name for field in fields(Truth))

OUTLIVES = 5.0
"""Seconds by which a simulated ego may outlive its world. Those steps are no part of the drive."""

CUT_IN_RANGE = 0.8
"""A vehicle that appears on an empty road within this share of the sensor's range has cut in."""


class _Rows:
    """Rows that begin with a time. If the clock jumps back, later rows carry on from where it was."""

    def __init__(self, names: tuple[str, ...], step: float) -> None:
        self._names, self._step, self._values = names, step, array("d")
        self.last = self.before = -math.inf
        self._shift = 0.0

    def add(self, time: float, *values: float) -> bool:
        """Add a row, and say whether the clock jumped back."""
        jumped = time + self._shift < self.last + self._step / 2
        self._shift = self.last + self._step - time if jumped else self._shift
        self.before, self.last = self.last, time + self._shift
        self._values.fromlist([self.last, *values])
        return jumped

    def columns(self) -> dict[str, Array]:
        """By name."""
        return dict(zip(self._names, np.array(self._values).reshape(-1, len(self._names)).T, strict=True))


class DriveBuilder:
    """Collects steps, and true states if there are any, in a few numbers each."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._steps, self._truths = _Rows(SEEN + DECIDED, settings.step), _Rows(TRUE, settings.step)
        self._reasons: list[str] = []
        self._texts: dict[str, str] = {}
        self._marks: list[tuple[float, float, str, str]] = []
        self._heard_at = math.nan
        self._refused: set[str] = set()
        self._v2v_unstamped = False
        self._member: MemberStatus | None = None
        self._partners: dict[str, None] = {}
        self._target: tuple[float | None, float] = None, math.nan
        self._readings = {name: array("d") for name in INPUT_TOPICS}
        self._latency = dict.fromkeys(INPUT_TOPICS, settings.inputs.timeout)

    def add_step(self, step: Step) -> None:
        """Add a row."""
        decision, grant = step.decision, step.decision.grant
        flags = decision.guaranteed, decision.infeasible, decision.breach, decision.held_back
        timing = step.compute_ms, step.overrun, math.nan if step.latency_ms is None else step.latency_ms
        overridden = math.nan if decision.overridden is None else decision.overridden
        decided = grant.lower, grant.upper, MODES.index(decision.mode), *flags, overridden, *timing
        member = step.member
        agreements = (member.limit or math.nan, member.partner is not None) if member else (math.nan, math.nan)
        belief, doubts = step.belief, (math.nan, math.nan)
        partner, own = step.inputs.ahead, decision.reference
        needs_tube = own and own.braking_limit < -self._settings.limits.min_command
        tubes = partner.reach or math.nan, not own.in_tube if own and needs_tube else math.nan
        if belief:
            doubts = belief.stranger or not partner.bound, belief.mismatch
        self._add(
            step.inputs,
            decision.command,
            (
                *decided,
                *agreements,
                *doubts,
                *tubes,
                math.nan if decision.least_safe_gap is None else decision.least_safe_gap,
                withheld(step, self._settings),
                ordered_braking(step),
            ),
            decision.reason,
            decision.mode == Mode.FOLLOW,
        )
        if member:
            self._note_agreements(member)
        if belief:
            self._note_target(belief)

    def _note_target(self, belief: Belief) -> None:
        """Mark a change of the vehicle ahead, which the step before this one found."""
        gap = math.inf if belief.gap is None or belief.empty_road else belief.gap
        since, (known_since, known_gap), before = belief.target_since, self._target, self._steps.before
        self._target = since, known_gap if belief.gap is None else gap
        if since is None or since == known_since or math.isinf(gap) or math.isnan(known_gap):
            return
        reach = self._settings.sensing.range if isinstance(self._settings, VehicleProfile) else 0.0
        if gap < min(known_gap, CUT_IN_RANGE * reach):
            self._marks.append((before, before, "cut-in", f"a vehicle cut in, {gap:.1f} m ahead"))
        else:
            what = "a vehicle came into range" if math.isinf(known_gap) else "the vehicle ahead gave way to another"
            self._marks.append((before, before, "new vehicle", f"{what}, {gap:.1f} m ahead"))

    def _note_agreements(self, now: MemberStatus) -> None:
        before, self._member, time = self._member, now, self._steps.last
        self._partners |= {now.partner: None} if now.partner else {}
        if before:
            still_silent = now.follower_silent_for and before.follower_silent_for and now.breaking == before.breaking
            changes = [now.ahead] * (now.ahead != before.ahead)
            changes += [now.behind] * (now.behind != before.behind and not still_silent)
        else:
            changes = [now.ahead] * now.claims
        self._marks += [(time, time, _kind_of(text), text) for text in changes]

    def add_inputs(self, inputs: Inputs, command: float | None) -> None:
        """Add a row of which the decision is not known."""
        self._add(inputs, command, (math.nan,) * len(DECIDED), "", inputs.front_velocity is not None)

    def _add(self, inputs: Inputs, command: float | None, decided: tuple[float, ...], why: str, by_v2v: bool) -> None:
        heard, gap = inputs.front_velocity, inputs.gap
        self._heard_at = heard.time + heard.spread / 2 if heard else self._heard_at
        self._v2v_unstamped |= inputs.v2v_unstamped
        counted = float(inputs.v2v_messages)
        if inputs.in_platoon and not (inputs.partner and (heard or not inputs.ahead.preview)):  # it expects no speed
            self._heard_at, counted = inputs.time, math.nan
        values = map(_value, (gap, inputs.velocity, heard, inputs.acceleration, inputs.gap_rate))
        seen = *values, by_v2v, inputs.time - gap.time if gap else math.nan, inputs.time - self._heard_at
        counts = counted, inputs.too_close, bool(gap and gap.at_least)
        self._refused.update(name for name, why in inputs.faults.items() if why in REFUSALS)
        if self._steps.add(inputs.time, *seen, *counts, math.nan if command is None else command, *decided):
            self.mark("clock", "the clock jumped back; times from here on carry on from before")
        now = self._steps.last
        for name, kept in self._readings.items():
            for reading in reversed(inputs.recent(name)):
                time = reading.time + reading.spread / 2 + now - inputs.time
                if not (reading.at_least or (kept and time <= kept[-3] + 1e-5)):
                    kept.fromlist([time, reading.value, reading.spread])
                    if now - time < self._latency[name]:
                        self._latency[name] = now - time
        reason = "; ".join(inputs.explain(why))
        self._reasons.append(self._texts.setdefault(reason, reason))

    def add_truth(self, truth: Truth) -> None:
        """Add a true state. Its time need not be that of a step."""
        self._truths.add(*vars(truth).values())

    def mark(self, kind: str, text: str) -> None:
        """Note what happened between the last two rows."""
        self._marks.append((self._steps.before, self._steps.last, kind, text))

    def build(self) -> Drive:
        """The drive, with time counted from its first step."""
        settings, columns, truth = self._settings, self._steps.columns(), self._truths.columns()
        time, simulated = columns["time"], bool(len(truth["time"]))
        if simulated and time[0] < truth["time"][-1] > time[-1] - OUTLIVES:
            columns = {name: column[time < truth["time"][-1] + settings.step / 2] for name, column in columns.items()}
        readings = {name: np.reshape(kept, (-1, 3)) for name, kept in self._readings.items()}
        columns |= states.measured(columns, readings, self._latency, settings)
        if simulated:
            columns |= states.true(columns, truth, settings.step)
            closing = truth["ego_speed"] - truth["front_speed"]
            collision = first_contact(truth["time"] - time[0], truth["gap"], closing, settings.step)
        else:
            closing = columns["ego_speed"] - columns["front_speed"]
            collision = measured_contact(time - time[0], columns["gap"], closing, settings)
        too_close, gap_age = columns.pop("too_close"), columns.pop("gap_age")
        del columns["gap_rate"], columns["by_v2v"]
        columns["violation"] = np.fmax(columns["violation"], too_close >= TOO_CLOSE_RUN)
        columns["least_gap"] = np.where(too_close >= TOO_CLOSE_RUN, 0.0, columns["least_gap"])
        lone = (too_close > 0) & (np.maximum(too_close, np.append(too_close[1:], 0)) < TOO_CLOSE_RUN)
        set_aside = dict.fromkeys(sorted(self._refused | ({"gap"} if lone.any() else set())))
        start, reasons = float(time[0]), self._reasons[: len(columns["time"])]
        columns["time"] = (columns["time"] - start).round(6)
        marks = [Event(round(begin - start, 3), round(end - start, 3), *what) for begin, end, *what in self._marks]
        problems = _unseen(columns, gap_age, reasons, settings)
        return Drive(
            settings,
            simulated,
            start,
            reasons,
            marks,
            problems,
            set_aside,
            readings={name: rows - [start, 0, 0] for name, rows in readings.items()},
            name=self._member.name if self._member else "",
            kind="",
            controller="",
            gated=True,
            audited=True,
            outliers=None,
            member=self._member,
            partners=tuple(self._partners),
            collision=collision,
            v2v_unstamped=self._v2v_unstamped,
            **columns,
        )


def _unseen(columns: dict[str, Array], gap_age: Array, reasons: list[str], settings: Settings) -> list[str]:
    """Why the rows cannot show that the gap held."""
    engaged, known = columns["mode"] != MODES.index(Mode.OFF), np.isfinite(columns["gap"]) | (columns["empty"] == 1)
    if not (engaged & known).any():
        return [NEVER_ENGAGED]
    time = columns["time"]
    known |= states.between_readings(time, (time - gap_age).round(4), settings.inputs.timeout)
    rows = np.flatnonzero(engaged & ~known & np.maximum.accumulate(known))
    blind = sum(SHUT_DOWN not in reasons[row] for row in rows)
    return [f"the gap was not measured for {blind * settings.step:.1f} s"] if blind else []


def _kind_of(state: str) -> str:
    """The kind of event that a change to this state of an agreement is."""
    kinds = {
        "joined": ("agreed with", "leading "),
        "joining": ("asking", "waiting to hear", "checking"),
        "refused": ("refused", "the vehicle ahead is not"),
        "leaving": ("leaving", "waiting for"),
    }
    if state.endswith(" no member"):
        return "left"
    if state.startswith("leading ") and ", silent " in state:
        return "follower silent"
    return next((kind for kind, starts in kinds.items() if state.startswith(starts)), "promise not kept")


def _value(reading: Reading | None) -> float:
    return reading.value if reading and not reading.at_least else math.nan
