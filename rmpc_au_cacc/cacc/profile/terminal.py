"""Terminal sets: computing them offline, and their files."""

import itertools
import json
import shlex
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ...errors import InputError
from ...formats.documents import explain
from ...formats.files import config_directory
from ...formats.text import read_text
from ...rmpc import Budget, Polytope, control_invariant_set, invariance_defect, positive_invariant_set
from ...rmpc.invariant import Progress
from ...rmpc.tolerances import ROUND_OFF
from ...safety.gate.assumptions import Assumptions
from ..tube import StoredTube, compute_tube, tube_defect
from .loading import Profile
from .model import ZERO_IF_ABSENT, model_of
from .settings import DrivetrainSettings, VehicleProfile

FORMAT_VERSION = 1
MAX_BYTES = 5_000_000
DEFAULT_BUDGET = Budget(rounds=2000)

_VERIFIED: deque[str] = deque(maxlen=16)
"""The sets that this process has lately found invariant. Each names its own model."""


class SetMismatch(InputError):
    """A readable set that is not invariant, or belongs to another model."""


class SetFile(BaseModel):
    """A terminal set as it is stored. Each row is the coefficients of `coordinates`, then the right-hand side."""

    format_version: int
    model: dict[str, Any]
    coordinates: list[str]
    iterations: int
    rows: list[list[float]]
    tube: StoredTube | None = None

    @property
    def polytope(self) -> Polytope:
        """The set."""
        return Polytope([row[:-1] for row in self.rows], [row[-1] for row in self.rows])

    def text(self) -> str:
        """JSON with one row on each line."""
        head = json.dumps(self.model_dump(exclude={"rows"}, exclude_none=True), indent=2).removesuffix("\n}")
        rows = ",\n".join(f"    {json.dumps(row)}" for row in self.rows)
        return f'{head},\n  "rows": [\n{rows}\n  ]\n}}\n'


def compute_set(profile: Profile, budget: Budget = DEFAULT_BUDGET, progress: Progress | None = None) -> SetFile:
    """Run Algorithm 1 or 2 for the profile. Raises `SetError` if there is no such set."""
    if profile.settings.terminal.kind == "none":
        raise InputError("terminal.kind is none, so there is no set: choose positive or control")
    model = model_of(profile.settings)
    if model.law is None:
        result = control_invariant_set(model.system, model.uncertainty, budget=budget, progress=progress)
    else:
        result = positive_invariant_set(model.system, model.uncertainty, model.law, budget=budget, progress=progress)
    rows = [[*(row + 0.0), bound + 0.0] for row, bound in zip(result.polytope.A, result.polytope.b, strict=True)]
    return SetFile(
        format_version=FORMAT_VERSION,
        model=model_values(profile),
        coordinates=list(model.coordinates),
        iterations=result.iterations,
        rows=rows,
        tube=compute_tube(vehicle, progress) if (vehicle := _if_it_tracks(profile)) else None,
    )


def _if_it_tracks(profile: Profile) -> VehicleProfile | None:
    settings = profile.settings
    return settings if isinstance(settings, VehicleProfile) and settings.tracking.braking else None


def assumptions_of(settings: VehicleProfile, stored: SetFile | None) -> Assumptions:
    """The profile's, with the tube if it tracks a reference."""
    if not settings.tracking.braking:
        return settings.assumptions
    if not (stored and stored.tube):
        raise InputError("the profile tracks a reference, and its terminal set has no tube")
    return replace(settings.assumptions, tube=stored.tube.bounds)


def read_set(path: Path) -> SetFile:
    """A set file, not yet verified."""
    try:
        stored = SetFile.model_validate_json(read_text(path, MAX_BYTES))
    except ValidationError as error:
        raise InputError(f"the terminal set {path} is damaged: {explain(error)}") from None
    if stored.format_version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {stored.format_version}, and this release reads {FORMAT_VERSION}")
    return stored


def verify_set(stored: SetFile, profile: Profile, name: str) -> None:
    """Raise `SetMismatch` unless the set was made for the profile's model and is invariant under it."""
    if differences := differences_from(stored, profile):
        raise SetMismatch(f"the terminal set {name} was made for another model: {'; '.join(differences)}")
    model, vehicle = model_of(profile.settings), _if_it_tracks(profile)
    content = f"{bool(vehicle)} {stored.model_dump_json()}"
    if content in _VERIFIED:
        return
    try:
        defect = invariance_defect(stored.polytope, model.system, model.uncertainty, model.law)
    except (InputError, IndexError) as error:
        raise InputError(f"the terminal set {name} is damaged: {error}") from None
    if defect > ROUND_OFF:
        raise SetMismatch(f"the terminal set {name} is not invariant: it misses by {defect:.3g}")
    if vehicle and (fault := tube_defect(vehicle, stored.tube)):
        raise SetMismatch(f"the tube in the terminal set {name} {fault}")
    _VERIFIED.append(content)


def differences_from(stored: SetFile, profile: Profile) -> list[str]:
    """The settings in which the set's model and the profile's differ."""
    plain = {f"drivetrain.{name}": value for name, value in DrivetrainSettings()}
    made_for = dict.fromkeys(ZERO_IF_ABSENT, 0.0) | plain | stored.model
    return [
        f"{key} is {made_for.get(key)} in the set and {value} in the profile"
        for key, value in model_values(profile).items()
        if made_for.get(key) != value
    ]


def load_set(profile: Profile) -> SetFile | None:
    """The profile's verified set, or None for kind none. This never computes one."""
    if profile.settings.terminal.kind == "none":
        return None
    path = set_path(profile)
    try:
        stored = _shipped_match(profile, path) or read_set(path)
        verify_set(stored, profile, str(path))
    except InputError as error:
        raise InputError(f"{error}.\n{_rebuild_advice(profile, path)}") from None
    return stored


def set_path(profile: Profile) -> Path:
    """Where the profile's own set belongs."""
    terminal, beside = profile.settings.terminal, profile.path or config_directory() / "car.yaml"
    if terminal.file == "auto":
        kind = terminal.kind if model_of(profile.settings).law is None else "positive"
        return beside.with_name(f"{beside.stem}.{kind}.json")
    in_override = "terminal.file" in profile.overrides and not (beside.parent / terminal.file).exists()
    return Path(terminal.file) if in_override else beside.parent / terminal.file


def _shipped_match(profile: Profile, own: Path) -> SetFile | None:
    """For a profile with no set of its own, a shipped set of the same model."""
    if profile.settings.terminal.file != "auto" or (own.exists() and own.parent != config_directory()):
        return None
    if own.exists() and not differences_from(read_set(own), profile):
        return None
    shipped = map(read_set, sorted(config_directory().glob("*.json")))
    return next((stored for stored in shipped if not differences_from(stored, profile)), None)


def model_values(profile: Profile) -> dict[str, Any]:
    """The settings that a terminal set depends on."""
    model, values = model_of(profile.settings), profile.values
    return {key: values[key] for key in model.keys}


def _rebuild_advice(profile: Profile, path: Path) -> str:
    """A set that may be right for the profile as it is stored is never the one to be overwritten."""
    command = ["rmpc-cacc", "sets", *(["--profile", str(profile.path)] if profile.path else [])]
    for key in profile.overrides:
        if key != "terminal.file":
            command += ["--set", f"{key}={profile.values[key]}"]
    named = "terminal.file" in profile.overrides
    changes_the_model = any(key in profile.overrides for key in model_of(profile.settings).keys)
    if not changes_the_model or (named and not path.exists()):
        return f"Rebuild it with: {shlex.join([*command, '--out', str(path)])}"
    unused = (Path(f"terminal{f'_{number}' if number > 1 else ''}.json").absolute() for number in itertools.count(1))
    new = next(path for path in unused if not path.exists())
    return f"Rebuild it with: {shlex.join([*command, '--out', str(new)])}\nThen also set terminal.file={new}"
