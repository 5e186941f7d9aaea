"""The one follower that serves the node, the simulator and replay."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import Any

from ..errors import InputError
from ..rmpc import Infeasible, SolverError
from ..safety.gate.intervals import around
from .control import PaperControl, VehicleControl
from .inputs import Inbox, Inputs
from .memory import Memory
from .planners.choice import RMPC_AU, ControllerChoice, law_of
from .planners.interface import Optimiser, VehicleSituation
from .profile import Profile
from .profile.settings import PaperProfile
from .profile.terminal import SetFile, load_set
from .step import Decision, Plan, Step


class Follower:
    """The controller of one vehicle. Call `update` once per period.

    The terminal set is loaded and verified unless one is given. A `controller` other than RMPC-AU is a built-in
    law's name, `module:name`, or a callable from `Seen` to an acceleration. It is behind the same gate.
    """

    def __init__(
        self, profile: Profile, terminal: SetFile | None = None, *, controller: ControllerChoice = None
    ) -> None:
        self.profile, self.law = profile, law_of(controller)
        self.terminal = terminal or load_set(profile)
        settings = profile.settings
        self.control = (
            PaperControl(settings, self.terminal)
            if isinstance(settings, PaperProfile)
            else VehicleControl(settings, self.terminal)
        ).under(self.law)
        self.memory: Memory | None = None
        """All that carries over from one step to the next. None is a restart, perhaps in the middle of a drive."""
        self._beginning = False
        self._changed: dict[str, Any] = {}

    @property
    def controller(self) -> str:
        """The name of what proposes its commands."""
        return self.law.name if self.law else RMPC_AU

    @property
    def planner(self) -> Optimiser[Any]:
        """RMPC-AU, which the follower's twins share."""
        return self.control.optimiser

    def twin(self) -> "Follower":
        """Another follower with no memory. It is made at once, since it shares this one's compiled problem."""
        return self.under(self.law)

    def under(self, controller: ControllerChoice) -> "Follower":
        """A twin with another controller."""
        twin = copy(self)
        twin.law, twin._changed = law_of(controller), {}
        twin.restart()
        return twin

    def restart(self) -> None:
        """Forget everything, a law's own state too."""
        self.memory, self._beginning, self.control = None, False, self.control.under(self.law)

    def limit_solver_time(self, seconds: float) -> None:
        """Give up on a solve after this long. Without a limit, results do not depend on the machine's speed."""
        self.planner.time_limit = seconds

    @property
    def steady_gap(self) -> float:
        """A gap at which following is easy: for a vehicle, about where it settles."""
        return self.planner.steady_gap

    def test_solver(self) -> None:
        """Raise `InputError` unless an easy problem is solved. This also gives the solver its warm start."""
        try:
            self.plan(self.steady_gap, 0.0)
        except (Infeasible, SolverError) as error:
            raise InputError(f"the solver failed its self-test at a gap of {self.steady_gap:.1f} m: {error}") from None

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """Solve one problem from an exactly known state. Raises `Infeasible` or `SolverError`."""
        return self.control.optimum(gap, speed_difference)

    def new_inbox(self) -> Inbox:
        """A mailbox that turns messages into this follower's `Inputs`."""
        return Inbox(self.profile.settings)

    def set_bound_weight(self, weight: float) -> None:
        """Change lambda. It is only in the cost, so the guarantee is untouched."""
        self.profile = self.profile.changed({"bound_weight": weight})
        self.planner.set_weight(self.profile.settings.bound_weight)

    def set_speed(self, speed: float) -> None:
        """Cruise at this speed, in m/s, and never exceed it. 0 is the speed that it had when the road became empty."""
        self._change("set_speed", speed)

    def set_time_gap(self, seconds: float) -> None:
        """Keep a further gap of this many seconds of travel. It is opened at `comfort.opening_speed`."""
        self._change("time_gap", seconds)

    def _change(self, name: str, value: float) -> None:
        """The profile checks the value, and each step's record holds it."""
        self._changed[name] = self.profile.changed({f"comfort.{name}": value}).values[f"comfort.{name}"]

    def begin_drive(self) -> None:
        """Forget everything, and take the next step as the first of a drive: no earlier step has promised a gap."""
        self.restart()
        self._beginning = True

    def update(self, inputs: Inputs) -> Step:
        """Decide the command and the grant."""
        start, (inputs, before) = perf_counter(), self._starting_from(inputs)
        return self._recorded(start, inputs, before, self.control.step(inputs, before))

    def halfway(self, inputs: Inputs) -> tuple[VehicleSituation, Callable[[], Step]]:
        """An `update` that pauses before the planner is asked: what that is told, and the function that goes on."""
        control, (inputs, before) = self.control, self._starting_from(inputs)
        assert isinstance(control, VehicleControl)
        situation = control.observe(inputs, before)
        return situation, lambda: self._recorded(perf_counter(), inputs, before, control.decide(situation))

    def _starting_from(self, inputs: Inputs) -> tuple[Inputs, Memory | None]:
        inputs = replace(inputs, **self._changed) if self._changed else inputs
        return inputs, self.control.first_memory(inputs) if self._beginning and not self.memory else self.memory

    def _recorded(
        self, start: float, inputs: Inputs, before: Memory | None, outcome: tuple[Decision, Memory | None]
    ) -> Step:
        (decision, self.memory), self._beginning = outcome, False
        took, belief = (perf_counter() - start) * 1e3, before.belief if before else None
        return Step(inputs, self.profile.settings.bound_weight, decision, took, before, belief)

    def obey(self, inputs: Inputs, recorded: Decision) -> None:
        """In a replay, go on as if the last step had sent the recorded command and grant."""
        if self.memory and isinstance(self.control, VehicleControl):
            self.memory = self.control.granting(self.memory, inputs.ahead, recorded.grant)
            if recorded.command is not None:
                self.memory = self.memory.obeying(around(recorded.command), (recorded.reference or recorded).command)
