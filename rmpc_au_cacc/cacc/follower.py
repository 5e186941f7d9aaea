"""The one follower that serves the node, the simulator and replay."""

import math
from time import perf_counter

from .inputs import Inbox, Inputs
from .paper import PaperLaw
from .profile import Profile
from .step import Step
from .terminal import SetFile, load_set


class Follower:
    """Call `update` once per period. The terminal set is loaded and verified unless one is given.

    `time_limit` bounds each solve, in seconds. Without it the results do not depend on the machine's speed.
    """

    def __init__(self, profile: Profile, terminal: SetFile | None = None, *, time_limit: float = math.inf) -> None:
        self.profile = profile
        self.terminal = terminal or load_set(profile)
        self._law = PaperLaw(profile.settings, self.terminal.polytope if self.terminal else None, time_limit)

    def new_inbox(self) -> Inbox:
        """A mailbox that turns messages into this follower's `Inputs`."""
        return Inbox(self.profile.settings.inputs)

    def set_bound_weight(self, weight: float) -> None:
        """Change lambda. It is only in the cost, so the guarantee is untouched."""
        self.profile = self.profile.changed({"bound_weight": weight})
        self._law.solver.set_weight(self.profile.settings.bound_weight)

    def update(self, inputs: Inputs) -> Step:
        """Decide the command and the grant."""
        start = perf_counter()
        decision = self._law.decide(inputs)
        return Step(inputs, self.profile.settings.bound_weight, decision, (perf_counter() - start) * 1e3)
