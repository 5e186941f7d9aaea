from datetime import datetime, timedelta

import numpy as np
import pytest
from support import shared

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats import table
from rmpc_au_cacc.formats.traces import read_trace

CLEAN = ((0.0, 10.0), (0.5, 10.25), (2.0, 11.5), (3.0, 11.0), (4.5, 9.75))
MIDNIGHT = datetime(2024, 1, 31, 23, 59, 58)


def text(header="time,speed (m/s)", row=lambda t, v: f"{t},{v}", end="\n"):
    return end.join([header, *(row(*pair) for pair in CLEAN)]) + end


SAME = {
    "title rows": "Test drive 7, dry\n\nby the east gate\n" + text(),
    "semicolons and decimal commas": text("Zeit;Geschwindigkeit [m/s]", lambda t, v: f"{t};{v}".replace(".", ",")),
    "quoted decimal commas": text(row=lambda t, v: f'"{t}","{v}"'.replace(".", ",")),
    "tabs": text("t\tv", lambda t, v: f"{t}\t{v}"),
    "spaces": text("time  speed", lambda t, v: f"  {t}   {v}"),
    "no header": text(""),
    "byte-order mark": text(end="\r\n").encode("utf-8-sig"),
    "UTF-16": text().encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-be"),
    "code page": ("Prüfung\n" + text()).encode("cp1252"),
    "km/h": text("time,speed_kmh", lambda t, v: f"{t},{v * 3.6}"),
    "a row of units": text("time,speed\nms,mph", lambda t, v: f"{t * 1000},{v / 0.44704}"),
    "epoch": text(row=lambda t, v: f"{t + 1.7e9},{v}"),
    "epoch in nanoseconds": text(row=lambda t, v: f"{int(t * 1e9) + 17 * 10**17},{v}"),
    "spreadsheet days": text(row=lambda t, v: f"{45_000.4 + t / 86_400},{v}"),
    "dates": text(row=lambda t, v: f"{MIDNIGHT + timedelta(seconds=t)},{v}"),
    "clock over midnight": text(row=lambda t, v: f"{(MIDNIGHT + timedelta(seconds=t)).time()},{v}"),
    "blank cells and rows": text(row=lambda t, v: f"{t},{v}\n\n,\n{t + 0.1},"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_trace(tmp_path, form):
    path, content = tmp_path / "trace.csv", SAME[form]
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    np.testing.assert_allclose(read_trace(path), CLEAN, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "flag", "settled"),
    [
        (text("time,speed_a,speed_b", lambda t, v: f"{t},1,{v}"), "--column", {"column": "speed_b"}),
        (text("a,b,speed", lambda t, v: f"7,{t},{v}"), "--time-column", {"time_column": "2"}),
        (text("time,speed", lambda t, v: f"{t},{v * 7.2}"), "--unit", {"unit": "km/h"}),
        ("time,speed\n0,10\n2,11\n1,10.5\n3,12\n4.5,12\n", "--sort-time", {"sort_time": True}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, flag, settled):
    (path := tmp_path / "trace.csv").write_text(content)
    with pytest.raises(InputError, match=flag):
        read_trace(path)
    assert read_trace(path, **settled)[-1][0] == 4.5


def test_an_oversized_trace_is_refused_unread(tmp_path):
    with (tmp_path / "trace.csv").open("wb") as file:
        file.truncate(table.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_trace(tmp_path / "trace.csv")


@pytest.mark.parametrize(
    ("name", "options", "length", "top"),
    [
        ("cycles/udds.csv", {}, 1369, 25.3),
        ("cycles/hwfet.csv", {}, 765, 26.8),
        ("cycles/us06.csv", {}, 600, 35.9),
        ("cycles/wltc_3b.csv", {}, 1800, 36.5),
        ("cycles/HHDDTCruiseSmooth.csv", {}, 2291.5, 26.2),
        ("field/cats_oscillation.csv", {"column": "Speed_lead"}, 140, 18.1),
    ],
)
def test_public_traces_have_their_stated_length_and_top_speed(name, options, length, top):
    times, speeds = np.transpose(read_trace(shared(name), **options))
    assert (times[-1], speeds.max()) == (pytest.approx(length, abs=0.6), pytest.approx(top, abs=0.06))


def test_the_epa_file_in_mph_is_the_same_cycle():
    np.testing.assert_allclose(
        read_trace(shared("cycles/uddscol.txt")), read_trace(shared("cycles/udds.csv")), atol=1e-3
    )
