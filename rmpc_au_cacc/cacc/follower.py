"""The one follower that serves the node, the simulator and replay."""

from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import Any

from ..errors import InputError
from ..rmpc import Infeasible, SolverError
from ..rmpc.program import ConicProgram, LinearProgram
from ..rmpc.quadratic import QuadraticProgram
from .control import VehicleControl
from .inputs import Inbox, Inputs
from .memory import Memory
from .planners.paper import PaperLaw
from .profile import Profile
from .profile.settings import PaperProfile
from .profile.terminal import SetFile, assumptions_of, load_set
from .step import Plan, Step


class Follower:
    """Call `update` once per period. The terminal set is loaded and verified unless one is given."""

    def __init__(self, profile: Profile, terminal: SetFile | None = None) -> None:
        self.profile = profile
        self.terminal = terminal or load_set(profile)
        settings, polytope = profile.settings, self.terminal.polytope if self.terminal else None
        self._control: PaperLaw | VehicleControl
        if isinstance(settings, PaperProfile):
            self._control = PaperLaw(settings, polytope)
        else:
            self._control = VehicleControl(settings, assumptions_of(settings, self.terminal), polytope)
        self.memory: Memory | None = None
        """All that carries over from one step to the next. None is a restart, perhaps in the middle of a drive."""
        self._beginning = False
        self._changed: dict[str, Any] = {}

    @property
    def program(self) -> LinearProgram | ConicProgram | QuadraticProgram:
        """The compiled problem, for benchmarks."""
        return self._control.solver.program

    def twin(self) -> "Follower":
        """Another follower with no memory. It is made at once, since it shares this one's compiled problem."""
        twin = copy(self)
        twin.memory, twin._beginning, twin._changed = None, False, {}
        return twin

    def limit_solver_time(self, seconds: float) -> None:
        """Give up on a solve after this long. Without a limit, results do not depend on the machine's speed."""
        self._control.solver.time_limit = seconds

    @property
    def steady_gap(self) -> float:
        """A gap at which following is easy: for a vehicle, about where it settles."""
        return self._control.steady_gap

    def test_solver(self) -> None:
        """Raise `InputError` unless an easy problem is solved. This also gives the solver its warm start."""
        try:
            self.plan(self.steady_gap, 0.0)
        except (Infeasible, SolverError) as error:
            raise InputError(f"the solver failed its self-test at a gap of {self.steady_gap:.1f} m: {error}") from None

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """One problem, from an exactly known state. Raises `Infeasible` or `SolverError`."""
        return self._control.plan(gap, speed_difference)

    def new_inbox(self) -> Inbox:
        """A mailbox that turns messages into this follower's `Inputs`."""
        return Inbox(self.profile.settings)

    def set_bound_weight(self, weight: float) -> None:
        """Change lambda. It is only in the cost, so the guarantee is untouched."""
        self.profile = self.profile.changed({"bound_weight": weight})
        self._control.set_weight(self.profile.settings.bound_weight)

    def set_speed(self, speed: float) -> None:
        """Cruise at this speed, in m/s, and never exceed it. 0 is the speed that it had when the road became empty."""
        self._change("set_speed", speed)

    def set_time_gap(self, seconds: float) -> None:
        """Keep this much further gap for each m/s. It is opened at `comfort.opening_speed`."""
        self._change("time_gap", seconds)

    def _change(self, name: str, value: float) -> None:
        """The profile checks the value, and each step's record holds it."""
        self._changed[name] = self.profile.changed({f"comfort.{name}": value}).values[f"comfort.{name}"]

    def begin_drive(self) -> None:
        """Forget everything, and take the next step as the first of a drive: no earlier step has promised a gap."""
        self.memory, self._beginning = None, True

    def update(self, inputs: Inputs) -> Step:
        """Decide the command and the grant."""
        start, before = perf_counter(), self.memory
        inputs = replace(inputs, **self._changed) if self._changed else inputs
        if isinstance(self._control, PaperLaw):
            decision = self._control.decide(inputs)
        else:
            if self._beginning and before is None:
                before = self._control.first_memory(inputs)
            self._beginning = False
            decision, self.memory = self._control.step(inputs, before)
        return Step(inputs, self.profile.settings.bound_weight, decision, (perf_counter() - start) * 1e3, before)
