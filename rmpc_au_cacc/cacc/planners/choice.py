"""Which controller proposes the commands: RMPC-AU, a built-in law, or a user's."""

import copy
import os
import pkgutil
import sys
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .laws import ACC, PATH, Law, Ploeg

RMPC_AU = "rmpc-au"
BUILT_IN: dict[str, Law] = {"acc": ACC(), "ploeg": Ploeg(), "path": PATH()}


class NamedLaw(NamedTuple):
    """A law as the user gave it, and what a bag calls it. It is never asked itself: each vehicle gets a `copy`."""

    name: str
    original: Law

    def copy(self) -> Law:
        """A law with the original's first state. A class is instantiated, and a plain function is shared."""
        try:
            return self.original() if isinstance(self.original, type) else copy.deepcopy(self.original)
        except Exception as error:
            raise InputError(
                f"the controller {self.name} cannot be copied for each vehicle ({error}). Give a class that takes no "
                "arguments, or a plain function"
            ) from error


ControllerChoice = str | Law | NamedLaw | None
"""A name, `module:name`, `file.py:name`, or a law. None is RMPC-AU."""


def law_of(controller: ControllerChoice) -> NamedLaw | None:
    """The law that is meant, or None for RMPC-AU."""
    if controller is None or isinstance(controller, NamedLaw):
        return controller
    if isinstance(controller, str):
        return None if controller in (RMPC_AU, "") else NamedLaw(controller, _named(controller))
    if not callable(controller):
        raise InputError(f"controller must be a name or a callable, not {controller!r:.60}")
    described = controller if hasattr(controller, "__qualname__") else type(controller)
    return NamedLaw(f"{described.__module__}:{described.__qualname__}", controller)


def _named(name: str) -> Law:
    """A module is also looked for in the current folder, which an installed program does not have on its path."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    module, _, attribute = name.rpartition(":")
    if not (module and attribute):
        known = ", ".join([RMPC_AU, *BUILT_IN])
        raise InputError(f"controller {name!r:.60} is neither MODULE:NAME nor one of: {known}")
    folder, module = (Path(module).parent, Path(module).stem) if module.endswith(".py") else (Path(), module)
    if (place := os.path.abspath(folder)) not in sys.path:
        sys.path.append(place)
    try:
        law: Law = pkgutil.resolve_name(f"{module}:{attribute}")
    except Exception as error:
        raise InputError(f"cannot load the controller {name}: {type(error).__name__}: {error}") from error
    if not callable(law):
        raise InputError(f"the controller {name} is a {type(law).__name__}, and cannot be called")
    return law
