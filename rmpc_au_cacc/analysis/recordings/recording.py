"""A recording of one vehicle, whether it is in a bag or in a table."""

from collections.abc import Callable, Collection, Iterator

from ... import names
from ...cacc.inputs import Inputs
from ...cacc.profile import Profile
from ...cacc.profile.settings import Settings
from ...cacc.profile.terminal import SetFile
from ...cacc.records.codec import StepRecord
from ...errors import InputError
from ...formats.account import Account
from ...formats.signals import Signal
from ...safety.gate.envelope import Grant
from ..truth import Truth
from .sampling import sampled_inputs

SIGNALS = {**names.INPUT_TOPICS, "command": names.COMMAND}
"""The signals that the --NAME-topic options can name, and the topic that each has in our own bags."""

NEEDED = ("gap", "velocity")


class Recording:
    """One vehicle's recorded signals. A bag of this controller also has step records, and its profile."""

    kind = "another stack's bag"
    """What messages call this recording, if it has no step records."""
    name = ""
    """The name of a vehicle among several, if no step record tells it."""
    has_steps = from_earlier_release = False
    has_radio = True
    """Whether the predecessor's speed came over V2V."""
    has_blanks = False
    """Whether a brief hole in the gap is the sensor's, and no loss of the recording."""
    leads = False
    """Whether the vehicle is the head of a platoon, with no gap of its own recorded."""
    profile: Profile | None = None
    terminal: SetFile | None = None
    """The profile and the set that were in force at the last step read, or at the start."""
    controller, gated = "", True
    """The name of the controller that drove, if that is known, and whether it was behind the gate."""
    arrival = 0.0
    """When the recorder got the last step read, on its own clock."""

    def __init__(self, file: Account, origins: dict[str, str]) -> None:
        self.file, self.origins = file, origins
        """The topic or the column of each signal."""

    def signals(self, wanted: Collection[str], no_target: float | None) -> dict[str, Signal]:
        """The `wanted` signals that the recording has. A gap of `no_target` becomes +Inf."""
        raise NotImplementedError

    def steps(self, take_truth: Callable[[Truth], None] | None = None) -> Iterator[StepRecord]:
        """The step records in order. `take_truth` gets a simulation's true states on the way."""
        return iter(())

    def grants(self) -> list[tuple[float, Grant]]:
        """The grants that were recorded on their own topic, each with its time of arrival."""
        return []

    def sampled(self, settings: Settings) -> Iterator[tuple[Inputs, float | None]]:
        """The inputs at each step and the command that followed, if recorded, rebuilt from the signals alone."""
        signals, step = self.signals(self.origins, settings.inputs.no_target), settings.step
        if not signals.keys() >= set(NEEDED[self.leads :]):
            raise InputError("; ".join([f"{self.file.path} has no readable gap and velocity", *self.file.problems]))
        commands, count = signals.pop("command", None), 0
        for inputs in sampled_inputs(self.file, signals, settings):
            count += 1
            yield inputs, commands.latest(inputs.time + step / 2, 1.5 * step) if commands else None
        if not count:
            raise InputError(f"{self.file.path} is shorter than one step")
