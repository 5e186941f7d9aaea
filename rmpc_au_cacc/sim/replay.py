"""The controller again, on what a recording holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.drive import Drive
from ..analysis.events import blackouts
from ..analysis.recordings.recording import Recording
from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.planners.choice import BUILT_IN, RMPC_AU, ControllerChoice, NamedLaw
from ..cacc.planners.laws import Seen
from ..cacc.profile import Profile
from ..cacc.profile.terminal import SetFile, differences_from, verify_set
from ..cacc.records.codec import StepRecord
from ..cacc.release import RELEASE
from ..cacc.step import Decision, Step
from ..errors import InputError
from ..safety.gate.intervals import around
from .scenario import Scenario
from .setups import any_set
from .ungated import ungated

FIRMLY = 1.2
"""The gain with which a simulated head keeps to the recorded speed against its own errors, in 1/s."""

Choose = Callable[[Profile | None], Profile]
"""From the recorded profile, if there is one, to the profile to use."""


@dataclass(frozen=True)
class Replayed:
    """A step as it comes out now, and what was recorded of it."""

    step: Step
    command: float | None
    decision: Decision | None


def set_for(profile: Profile, recorded: SetFile | None) -> SetFile | None:
    """The recorded set if it fits the profile, else the profile's own, else a new one."""
    if profile.settings.terminal.kind != "none" and recorded and not differences_from(recorded, profile):
        verify_set(recorded, profile, "in the bag")
        return recorded
    return any_set(profile)


def replay(recording: Recording, choose: Choose, *, exact: bool, controller: str | None = None) -> Iterator[Replayed]:
    """Run each step again. The recorded vehicle obeyed the recorded commands, whatever the new ones are.

    If `exact`, the follower runs on by itself from the first record's memory, so that any difference shows. Otherwise
    each step starts from its recorded memory, and shows what would have been done in that same situation. The memory of
    another release is of no use, so such a bag is replayed from its inputs alone.
    """
    if recording.has_steps:
        return _recorded_steps(recording, choose, exact, controller)
    return _recorded_topics(recording, follower_for(recording, choose(recording.profile), controller))


def names_a_users_law(recording: Recording) -> bool:
    """Whether its controller is not built in. A bag is data, so the code that it names is never imported."""
    return recording.controller not in ("", RMPC_AU, *BUILT_IN)


def follower_for(recording: Recording, profile: Profile, controller: ControllerChoice) -> Follower:
    """A follower with this controller; or else with the recorded one if that is built in, and RMPC-AU if not."""
    if controller is None and not names_a_users_law(recording):
        controller = recording.controller
    return Follower(profile, set_for(profile, recording.terminal), controller=controller)


def _recorded_steps(recording: Recording, choose: Choose, exact: bool, controller: str | None) -> Iterator[Replayed]:
    def as_recorded(_: Seen) -> float:
        """A user's law is replayed by what it asked for."""
        return decision.asked if decision.asked is not None else decision.command or 0.0

    def new_follower() -> Follower:
        law = NamedLaw(recording.controller, as_recorded) if names_a_users_law(recording) else None
        follower = follower_for(recording, choose(recording.profile), controller or law)
        return follower if recording.gated else ungated(follower)

    described, follower, expected = recording.profile, new_follower(), -1
    if described and follower.profile.settings.step != described.settings.step:
        raise InputError("the recorded inputs do not fit another step: add --closed-loop")
    for record in recording.steps():
        step, decision = record.step, record.step.decision
        if described and recording.profile and _fixed(recording.profile) != _fixed(described):
            memory, follower = follower.memory, new_follower()
            follower.memory = memory
        described, profile = recording.profile, follower.profile
        weighed = profile.path is not None or "bound_weight" in profile.overrides  # by the user, not the recording
        if not weighed and step.bound_weight != profile.settings.bound_weight:
            follower.set_bound_weight(step.bound_weight)
            follower.profile = replace(follower.profile, overrides=profile.overrides)
        _remember(follower, record, runs_on=record.sequence == expected and step.belief is not None, exact=exact)
        expected, ran_out_of_time = record.sequence + 1, decision.solver_failed and not decision.infeasible
        inputs = replace(step.inputs, skip_solver=True) if ran_out_of_time else step.inputs
        again = follower.update(inputs) if record.release == RELEASE else _without_memory(follower, inputs, decision)
        yield Replayed(replace(again, member=step.member), decision.command, decision)


def _without_memory(follower: Follower, inputs: Inputs, recorded: Decision) -> Step:
    """A step of another release. The follower goes on from the recorded command and reference, and not from its own."""
    reference = recorded.reference
    step = follower.update(replace(inputs, steady=reference.in_tube) if reference and not follower.memory else inputs)
    if (step.decision.command, step.decision.grant) != (recorded.command, recorded.grant):
        follower.obey(inputs, recorded)
        if reference and follower.memory and (drive := follower.memory.state.estimate.tracking):
            drive.reference = drive.reference._replace(speed=reference.speed, error=reference.error)
    return step


def _remember(follower: Follower, record: StepRecord, runs_on: bool, exact: bool) -> None:
    """Give the follower its memory for a step. `runs_on` says that the step follows the last one, with no restart."""
    own = follower.memory
    if record.release == RELEASE and not (runs_on and exact):
        recorded = record.remembered()
        follower.memory = replace(recorded, planner=own.planner) if recorded and own and runs_on else recorded
    elif not runs_on:
        follower.memory = None
        if record.version == 1 or (record.step.belief and not record.sequence):  # version 1 knew no restarts
            follower.begin_drive()


def _fixed(profile: Profile) -> dict[str, object]:
    return profile.values | {"bound_weight": None}


def _recorded_topics(recording: Recording, follower: Follower) -> Iterator[Replayed]:
    limits = follower.profile.settings.limits
    follower.begin_drive()
    for inputs, command in recording.sampled(follower.profile.settings):
        yield Replayed(follower.update(inputs), command, None)
        if (memory := follower.memory) and command is not None:
            acted = min(max(command, limits.min_command), limits.max_command)
            follower.memory = memory.obeying(around(acted))


def scenario_behind(drives: Sequence[Drive]) -> tuple[Scenario, float]:
    """The recorded leader as a scenario, and the time in the first drive at which that begins.

    One follower also has its start and its blackouts. Members start at the gaps that they would have settled at.
    """
    drive = drives[0]
    if len(drives) > 1:
        speeds = np.column_stack([drive.time, drive.ego_speed.clip(min=0)])[np.isfinite(drive.ego_speed)]
        if len(speeds) < 2:
            raise InputError("the closed loop needs the head's speed")
        start = float(speeds[0, 0])
        changes = {"duration": float(drive.time[-1]) - start + drive.settings.step, "front.gain": FIRMLY}
        return Scenario().changed(changes | {"front.speeds": (speeds - [start, 0]).tolist()}, "the recording"), start
    known = np.isfinite(drive.front_speed)
    whole = np.flatnonzero(known & np.isfinite(drive.gap + drive.ego_speed))
    if len(whole) < 2:
        raise InputError("the closed loop needs the front vehicle's speed: see --front-velocity-topic")
    first = whole[0]
    known[:first] = False
    start = float(drive.time[first])
    outages = [event for event in blackouts(drive) if event.end > start and drive.has_v2v]
    behind = {
        "duration": float(drive.time[-1]) - start + drive.settings.step,
        "start.gap": max(float(drive.gap[first]), 0.0),
        "start.speed": max(float(drive.ego_speed[first]), 0.0),
        "front.speeds": np.column_stack([drive.time[known] - start, drive.front_speed[known].clip(min=0)]).tolist(),
        "link.blackouts": [(max(event.time - start, 0.0), event.end - start) for event in outages],
    }
    return Scenario().changed(behind, "the recording"), start
