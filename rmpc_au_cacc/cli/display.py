"""Results and progress for a terminal. Users' text is never read as markup."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ..analysis.labels import audited, brief, label, swept, worded

MAX_ROWS = 40


def show(result: dict[str, Any], files: Sequence[Path] = ()) -> None:
    """Print the verdict, the figures, a table or some lines for each list, and then the files to look at."""
    console = Console(highlight=False)
    if "verdict" in result:
        console.print(_text(result["verdict"], "bold green" if result["ok"] else "bold red"), soft_wrap=True)
    if result.get("conditions"):
        console.print(_text(" ".join(result["conditions"])), soft_wrap=True)
    lists = {
        key: value for key, value in result.items() if isinstance(value, list) and key not in ("conditions", "varied")
    }
    figures = {
        key: value
        for key, value in result.items()
        if key not in ("ok", "verdict", "trace", "report", "conditions", "varied", *lists) and value is not None
    }
    width = max((len(label(key)) for key in figures), default=0)
    for key, value in figures.items():
        console.print(_text(f"  {label(key):{width}}  {worded(key, value)}"), soft_wrap=True)
    for key, rows in lists.items():
        if not rows:
            continue
        console.print(_text(label(key), "bold"))
        rows = brief(rows) if key.endswith("vehicles") else audited(rows) if key == "assumptions" else rows
        rows = swept(rows, result["varied"]) if "varied" in result else rows
        if isinstance(rows[0], dict):
            headings = (label(key).replace(" ", "\n", key.count(",") * 2) for key in rows[0])
            table = Table(*headings, box=None, header_style="dim", padding=(0, 0, 0, 2))
            for row in rows[:MAX_ROWS]:
                table.add_row(*(_text(worded(*cell)) for cell in row.items()))
            console.print(table)
        else:
            for row in rows[:MAX_ROWS]:
                console.print(_text(f"  {row}"), soft_wrap=True)
        if len(rows) > MAX_ROWS:
            console.print(f"  and {len(rows) - MAX_ROWS} more: see --json")
    for path in [*files, *([Path(result["report"])] if "report" in result else [])]:
        what = "Open this in a browser:" if path.suffix == ".html" else "Wrote"
        console.print(_text(f"{what} {path}", "bold"), soft_wrap=True)


def printable(text: str) -> str:
    """The text without anything that a terminal would act on."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


@contextmanager
def progress(what: str) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal. It yields a function of (share done, status text)."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=1)
        yield lambda share, status=what: bar.update(task, completed=share, description=printable(status))
