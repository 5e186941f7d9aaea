"""A follower's inputs, made from the signals of a recording that has no step records."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...cacc.inputs import Inbox, Inputs
from ...cacc.profile.settings import Settings
from ...errors import InputError
from ...formats.account import Account
from ...formats.signals import Signal
from ..drive import MAX_DURATION


def sampled_inputs(file: Account, signals: Mapping[str, Signal], settings: Settings) -> Iterator[Inputs]:
    """What a controller would have had at each step, while the gap and the ego's speed were recorded."""
    inbox, step, timeout = Inbox(settings), settings.step, settings.inputs.timeout
    start = max(signals[name].arrival[0] for name in signals.keys() & {"gap", "velocity"})
    end = max(signals[name].arrival[-1] for name in signals.keys() & {"gap", "velocity"})
    if end - start > MAX_DURATION:
        raise InputError(
            f"{file.path} spans {(end - start) / 3600:.0f} hours, over the limit of {MAX_DURATION / 3600:.0f}"
        )
    inputs, tables = list(signals), []
    for index, (name, signal) in enumerate(signals.items()):
        stamp, age = signal.stamp, signal.arrival - signal.stamp
        off = np.abs(age) >= 10 * timeout
        if not np.isnan(stamp).all() and (off.all() or np.median(age[~off]) < -0.02):
            file.note(f"the stamps of {name} are not on the recorder's clock, so times of arrival are used")
            stamp = stamp * np.nan
        elif off.any():
            file.note(f"some stamps of {name} are zero or on another clock, so their times of arrival are used")
            stamp = np.where(off, np.nan, stamp)
        tables.append([signal.arrival, np.minimum(stamp, signal.arrival), signal.value, np.full(len(stamp), index)])
    table = np.hstack(tables).T
    messages = iter(table[np.argsort(table[:, 0], kind="stable")])
    waiting = next(messages, None)
    for tick in range(int(np.ceil(start / step - 1e-5)), int(end / step + 1e-5) + 1):
        while waiting is not None and waiting[0] <= tick * step + 1e-6:
            arrival, stamped, value, at = waiting.tolist()
            if inputs[int(at)] == "front_emergency":
                inbox.announce(bool(value), arrival)
            else:
                inbox.offer(inputs[int(at)], value, arrival, None if np.isnan(stamped) else stamped)
            waiting = next(messages, None)
        yield inbox.collect(tick * step)
