"""One drive, written in many ways and then damaged: it is read right, or the cause is named."""

import random
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats.traces import TraceOptions, read_trace

TIMES = np.arange(60) * 0.5
SPEEDS = (15 + 3 * np.sin(TIMES / 3)).round(3)
START = datetime(2024, 3, 12, 23, 59, 50)

SPEED_UNITS = {"m/s": 1, "km/h": 3.6, "kph": 3.6, "mph": 1 / 0.44704, "cm/s": 100, "mm/s": 1000, "ft/s": 1 / 0.3048}
SPEED_UNITS |= {"knots": 3600 / 1852, "m s-1": 1}
TIME_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
CLOCKS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%d.%m.%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%H:%M:%S.%f",
]
CLOCKS += ["%H%M%S.%f"]
OTHERS = [
    "battery_amps",
    "time_gap",
    "v_Acc",
    "distance (m)",
    "Time_Headway",
    "lane",
    "accel (m/s²)",
    "speed_limit",
    "level",
]


def named(rng, name, unit):
    plain = unit.replace("/", "_").replace(" s-1", "_s")
    return rng.choice([f"{name} ({unit})", f"{name} [{unit}]", f"{name}[{unit}]", f"{name}_{plain}", f"{name} {unit}"])


def spelt(rng):
    """The file's bytes."""
    mark = rng.choice([",", ";", "\t", " ", "|"])
    point = "," if mark in ";\t" and rng.random() < 0.4 else "."

    def numbers(values):
        return [f"{value:.8f}".rstrip("0").rstrip(".").replace(".", point) for value in values]

    time, unit, kind = (
        rng.choice(["time", "Time", "t", "timestamp", "Zeit"]),
        rng.choice(list(TIME_UNITS)),
        rng.random(),
    )
    if kind < 0.5:
        columns = [[(named(rng, time, unit), numbers((TIMES + rng.choice([0, 100])) * TIME_UNITS[unit]))]]
    elif kind < 0.6:
        columns = [[(time, numbers((TIMES + 1.7e9) * rng.choice([1, 1e3, 1e6])))]]
    elif kind < 0.7:
        whole, part = rng.choice([("sec", "nanosec"), ("stamp.secs", "stamp.nsecs")])
        columns = [[(whole, numbers(TIMES // 1 + 1.7e9)), (part, numbers(TIMES % 1 * 1e9))]]
    else:
        clock = rng.choice(CLOCKS)
        columns = [[(time, [f"{START + timedelta(seconds=t):{clock}}" for t in TIMES])]]
    speed, unit = rng.choice(["speed", "Velocity", "v", "vEgo", "wheel_speed"]), rng.choice(list(SPEED_UNITS))
    columns += [[(named(rng, speed, unit), numbers(SPEEDS * SPEED_UNITS[unit]))]]
    columns += [[(name, numbers(TIMES * rng.random()))] for name in rng.sample(OTHERS, rng.choice([0, 1, 3]))]
    rng.shuffle(columns)
    names, cells = zip(*(column for group in columns for column in group), strict=True)
    quote = rng.choice(["", "", '"'])
    header = rng.choice(["", "", "# ", "% "]) + mark.join(f"{quote}{name}{quote}" for name in names)
    rows, ending = [mark.join(row) for row in zip(*cells, strict=True)], rng.choice(["", "", mark])
    if rng.random() < 0.15:
        rows = [f'"{number + 1}"{mark}{row}' for number, row in enumerate(rows)]
    title = rng.choice([[], [], ["Run 7 on the east track", ""], ["# logger 2.1", "# start time: noon"]])
    text = rng.choice(["\n", "\r\n"]).join([*title, header, *(row + ending for row in rows), ""])
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(4))
def test_every_spelling_gives_the_same_drive_or_names_the_option_that_settles_it(tmp_path, seed):
    rng, path, refusals = random.Random(seed), tmp_path / "trace.txt", []
    for _ in range(100):
        path.write_bytes(content := spelt(rng))
        try:
            trace = read_trace(path, TraceOptions())
        except InputError as error:
            refusals.append((str(error), content[:300]))
            continue
        np.testing.assert_allclose([trace.times, trace.speeds], [TIMES, SPEEDS], atol=1e-3, err_msg=str(content[:300]))
        assert not trace.changes
    assert all(re.search(r"--(time-)?(column|unit)", message) for message, _ in refusals), refusals
    assert len(refusals) <= 5, refusals


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_table_is_refused_or_says_what_is_wrong_with_it(tmp_path, seed):
    """Only one value that has turned into another plausible one may pass unseen."""
    rng, path, told = random.Random(seed), tmp_path / "trace.txt", 0
    for _ in range(150):
        content = spelt(rng)
        at = rng.randrange(len(content) // 4, len(content))
        junk = rng.choice([rng.randbytes(40), b"\0" * 30, b'"', b"#VALUE!", b"1e999", b"\n", b"\xff\xfe", b"9" * 400])
        path.write_bytes(content[:at] + junk + content[at + rng.choice([0, len(junk)]) :])
        try:
            trace = read_trace(path, TraceOptions())
        except InputError:
            told += 1
            continue
        whole = len(trace.times) == len(TIMES) and (abs(trace.speeds - SPEEDS) > 1e-3).sum() <= 1
        assert whole or trace.changes or trace.jumps, (content[:150], content[at - 60 : at], junk)
    assert told > 40
