"""What there is to say of a recording's file, besides what it holds."""

from pathlib import Path


class Account:
    """`notes` are oddities that cost no data, and `problems` are reasons why data is or may be missing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._problems: list[str] = []

    @property
    def problems(self) -> list[str]:
        """All that was found so far. Reading can find more."""
        return list(self._problems)

    def note(self, note: str) -> None:
        """Add a note, once."""
        if note not in self.notes:
            self.notes.append(note)

    def report(self, problem: str) -> None:
        """Add a problem, once."""
        if problem not in self._problems:
            self._problems.append(problem)
