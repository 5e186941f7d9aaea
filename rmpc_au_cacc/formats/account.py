"""The notes and problems that come up while a recording is read."""

from pathlib import Path


class Account:
    """A recording's `notes`, oddities that cost no data, and its `problems`, by which data may be missing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._problems: list[str] = []

    @property
    def problems(self) -> list[str]:
        """The problems found so far. Reading can find more."""
        return list(self._problems)

    def note(self, note: str) -> None:
        """Add a note, once."""
        if note not in self.notes:
            self.notes.append(note)

    def report(self, problem: str) -> None:
        """Add a problem, once."""
        if problem not in self._problems:
            self._problems.append(problem)
