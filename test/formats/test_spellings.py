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


def assert_read(path, header, rows, **options):
    path.write_text("\n".join([*header, *rows, ""]))
    trace = read_trace(path, TraceOptions(**options))
    np.testing.assert_allclose([trace.times, trace.speeds], [TIMES, SPEEDS], atol=1e-3)
    assert not trace.changes


@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize("names", ["Test Time, secs Target Speed, m/s", "time speed", "t (s) v (m/s)", "speed|time"])
def test_a_header_in_one_cell_is_split(tmp_path, mark, padded, names):
    rows = [mark.join(map(str, row[::-1] if names == "speed|time" else row)) for row in zip(TIMES, SPEEDS, strict=True)]
    assert_read(tmp_path / "trace.txt", [f"A ramp{mark}", f'"{names}"' + mark * padded], rows)


@pytest.mark.parametrize("mark", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    "cell",
    ['"[1.5, 2, 3, 4, 5]"', '"(1, 2, 3, 4, 5)"', '"1;2;3;4;5;6"', '"1\t2\t3\t4"', "[1. 2. 3. 4. 5.]", "1 2 3 4 5 6 7"]
    + ['"[1. 2. 3.\n 4. 5. 6.\n 7. 8. 9.]"'],
)
def test_a_list_in_a_cell_stays_one_cell(tmp_path, mark, cell):
    rows = [mark.join([str(time), cell, str(speed), cell]) for time, speed in zip(TIMES, SPEEDS, strict=True)]
    assert_read(tmp_path / "named.txt", [mark.join(["time", "ranges", "speed", "rates"])], rows)
    if cell[0] in '"[' and "\n" not in cell:  # else only a header tells
        assert_read(tmp_path / "bare.txt", [], rows, time_column="1", column="3")


@pytest.mark.parametrize("mark", [",", " "])
@pytest.mark.parametrize(
    "clock",
    ["%Y_%m_%d_%H_%M_%S_MS", "%Y-%m-%d-%H-%M-%S-%f", "%Y-%m-%d_%H-%M-%S.MS", "%Y%m%d_%H%M%S_MS", "%Y%m%dT%H%M%S.%fZ"]
    + ["%Y.%m.%d.%H.%M.%S.MS", "%d_%m_%Y_%H_%M_%S_MS", "%H_%M_%S_MS", "%H:%M:%S:MS", "%Y-%m-%d_%H:%M:%S.MS"]
    + ["%Y_%m_%d_%H_%M_%S_COUNT", "%Y_%m_%d_%H_%M_%S_SHORT"],
)
def test_a_time_as_in_a_files_name_is_read_across_midnight(tmp_path, mark, clock):
    def stamp(moment):
        count = moment.microsecond // 1000
        spelt = clock.replace("MS", f"{count:03}").replace("COUNT", str(count))
        return f"{moment:{spelt.replace('SHORT', f'{count:03}'.rstrip('0'))}}"

    moments = [START + timedelta(seconds=time + 0.05) for time in TIMES]
    rows = [f"{stamp(moment)}{mark}{speed}" for moment, speed in zip(moments, SPEEDS, strict=True)]
    assert_read(tmp_path / "trace.txt", [f"timestamp{mark}speed"], rows)


def test_a_separator_at_the_end_of_each_row_does_not_cut_up_a_header_in_one_cell(tmp_path):
    rows = [f"{time}\t{speed}\t" for time, speed in zip(TIMES, SPEEDS, strict=True)]
    assert_read(tmp_path / "trace.txt", ['"Test Time, secs Target Speed, m/s"\t\t'], rows)


def test_a_first_row_of_words_and_lists_without_a_speed_is_no_row_of_units(tmp_path):
    rows = [f'{time},"[1, 2]",{speed if time else "NaN"},ok' for time, speed in zip(TIMES, SPEEDS, strict=True)]
    (path := tmp_path / "trace.csv").write_text("\n".join(["time,ranges,speed,state", *rows]))
    trace = read_trace(path, TraceOptions())
    np.testing.assert_allclose(trace.speeds, SPEEDS[1:])
    assert trace.changes[0].startswith("1 of 60 rows skipped")
