"""Runs on all cores, or on a Dask cluster. Their results come in order, and do not depend on where they ran."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import joblib

from ...cacc.follower import Follower
from ...cacc.profile import Profile
from ...cacc.profile.terminal import SetFile
from ...errors import InputError
from ...interrupts import interrupts_held
from ..ungated import ungated

CONNECT_WITHIN = 10.0
"""Seconds."""

Run = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`."""


class Crew(NamedTuple):
    """All that a worker needs to make some followers again. A user's controller must be importable there too."""

    vehicles: Sequence[tuple[Profile, SetFile | None]]
    controller: str
    gated: bool

    @classmethod
    def of(cls, followers: Sequence[Follower]) -> "Crew":
        """That of followers which share one controller."""
        first = followers[0]
        return cls([(one.profile, one.terminal) for one in followers], first.controller, first.control.gated)

    def followers(self) -> list[Follower]:
        """Members with one profile share a follower."""
        distinct = {id(profile): (profile, terminal) for profile, terminal in self.vehicles}
        made = {key: Follower(*vehicle, controller=self.controller) for key, vehicle in distinct.items()}
        made = made if self.gated else {key: ungated(follower) for key, follower in made.items()}
        return [made[id(profile)] for profile, _ in self.vehicles]


@contextmanager
def runner(jobs: int | None = None, cluster: str | None = None) -> Iterator[Run]:
    """On `jobs` cores, or all; or on the workers of the scheduler at `cluster`, which repeats a run that is lost."""

    def run(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        parallel = joblib.Parallel(-1 if cluster or not jobs else jobs, return_as="generator", batch_size=1)
        with interrupts_held():  # workers begin here, and so never see Ctrl-C
            results: Iterator[Any] = parallel(map(joblib.delayed(function), items))
        return results

    with ExitStack() as stack:
        if cluster:
            stack.enter_context(_client(cluster))
            stack.enter_context(joblib.parallel_config("dask"))
        yield run


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--cluster needs Dask: in the clone, run pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_WITHIN)
        client.wait_for_workers(1, CONNECT_WITHIN)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"no Dask scheduler with a worker answers at {address}: {error}") from None
    return client
