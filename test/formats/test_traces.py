from datetime import datetime, timedelta

import numpy as np
import pytest
from support import shared

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats import traces
from rmpc_au_cacc.formats.tables import scan, table

CLEAN = ((0.0, 10.0), (0.5, 10.25), (2.0, 11.5), (3.0, 11.0), (4.5, 9.75))
MIDNIGHT = datetime(2024, 1, 31, 23, 59, 58)


def read_trace(path, **options):
    trace = traces.read_trace(path, traces.TraceOptions(**options))
    return np.column_stack([trace.times, trace.speeds])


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
    "UTF-32": text().encode("utf-32"),
    "µs in a code page, before padding": text("t (µs),v", lambda t, v: f"{t * 1e6},{v}").encode("cp1252") + bytes(500),
    "a title in Japanese": ("走行試験\n" + text()).encode("cp932"),
    "the end mark of DOS": text() + "\x1a",
    "spaces and decimal commas": text("", lambda t, v: f"{t} {v}".replace(".", ",")),
    "semicolons in a cell": text("time,ids,speed", lambda t, v: f"{t},1;2;3,{v}"),
    "rows of several lengths": text("time;speed;note", lambda t, v: f"{t};{v}" + ";ok" * (t > 1)),
    "km/h": text("time,speed_kmh", lambda t, v: f"{t},{v * 3.6}"),
    "a row of units": text("time,speed\nms,mph", lambda t, v: f"{t * 1000},{v / 0.44704}"),
    "epoch": text(row=lambda t, v: f"{t + 1.7e9},{v}"),
    "epoch in nanoseconds": text(row=lambda t, v: f"{int(t * 1e9) + 17 * 10**17},{v}"),
    "spreadsheet days": text(row=lambda t, v: f"{45_000.4 + t / 86_400},{v}"),
    "dates": text(row=lambda t, v: f"{MIDNIGHT + timedelta(seconds=t)},{v}"),
    "clock over midnight": text(row=lambda t, v: f"{(MIDNIGHT + timedelta(seconds=t)).time()},{v}"),
    "blank cells and rows": text(row=lambda t, v: f"{t},{v}\n\n,\n{t + 0.1},"),
    "a header in a comment": text("% time speed", lambda t, v: f"{t} {v}"),
    "a remark below the header": text("time,speed\n# the time is from the GPS, the speed from CAN"),
    "units glued on": text("timems,speedkmh", lambda t, v: f"{t * 1000},{v * 3.6}"),
    "durations": text(row=lambda t, v: f"0 days {timedelta(seconds=t)},{v}"),
    "sections": text("[column names]\nsats time velocity\n[data]", lambda t, v: f"009 {t} {v}"),
    "a column named #": text("#,time,speed", lambda t, v: f"7,{t},{v}"),
    "row names": text("time speed", lambda t, v: f"r{t} {t} {v}"),
    "units set apart": text("time (ms) speed [km/h] gap (m)", lambda t, v: f"{t * 1000} {v * 3.6} 30"),
    "bare units set apart": text("time ms speed km/h", lambda t, v: f"{t * 1000} {v * 3.6}"),
    "names with spaces": text("Elapsed time   Wheel speed   Brake", lambda t, v: f"{t} {v} 0"),
    "dates with a space": text(
        "id2,time,speed", lambda t, v: f"x,{MIDNIGHT + timedelta(seconds=t):%d.%m.%Y %H:%M:%S.%f},{v}"
    ),
    "dates between spaces": text("time speed", lambda t, v: f"{MIDNIGHT + timedelta(seconds=t)} {v}"),
    "date and time apart": text("date time speed", lambda t, v: f"{MIDNIGHT + timedelta(seconds=t)} {v}"),
    "seconds and nanoseconds": text(
        "header.stamp.sec,header.stamp.nanosec,twist.linear.x,twist.linear.y",
        lambda t, v: f"{int(t)},{t % 1 * 1e9:.0f},{v},0",
    ),
    "hhmmss without a name": text(row=lambda t, v: f"{MIDNIGHT + timedelta(seconds=t):%H%M%S.%f},{v}"),
    "look-alike names": text(
        "lifetime_km,time,timeout,level,speed,v_Length,speed_limit", lambda t, v: f"1,{t},1,1,{v},4,30"
    ),
    "a quoted line break": text("time,speed,remark", lambda t, v: f'{t},{v},"a\n{t},99"'),
    "a lone quote": text("time,speed,remark", lambda t, v: f'{t},{v},"5 wheel' if t == 2 else f"{t},{v},"),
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
        (text("time,speed (furlongs/fortnight)"), "--unit", {"unit": "m/s"}),
        (text("time,speed\ns,furlongs"), "--unit", {"unit": "m/s"}),
        (text("time,speed_kmh_x10"), "--unit", {"unit": "m/s"}),
        (
            text("time (ticks),speed", lambda t, v: f"{t * 100},{v}"),
            "--time-column",
            {"time_column": "1", "time_unit": "10 ms"},
        ),
        (text("distance (m),speed"), "--time-column", {"time_column": "1", "time_unit": "s"}),
        (text("time,battery_amps"), "--column", {"column": "2", "unit": "m/s"}),
        (text("time speed", lambda t, v: f"1 {t} {v}"), "by number", {"time_column": "2", "column": "3"}),
        (text("time,who,speed", lambda t, v: f"{t},a,{v}\n{t},b,{v}"), "--where who=a", {"where": "who=b"}),
        (
            text("timestep_time;vehicle_id;vehicle_speed", lambda t, v: f"{t};f.0;{v}\n{t};f.1;3"),
            "'vehicle_id'",
            {"where": "vehicle_id=f.0"},
        ),
        (
            text("Vehicle_ID,time,v_Vel", lambda t, v: f"1,{t},{v}") + "2,9,5\n2,10,5\n",
            "'Vehicle_ID'",
            {"where": "Vehicle_ID=1"},
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, flag, settled):
    (path := tmp_path / "trace.csv").write_text(content)
    with pytest.raises(InputError, match=flag):
        read_trace(path)
    assert read_trace(path, **settled)[-1][0] == 4.5


def test_a_long_trace_is_thinned_evenly_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "MAX_ROWS", 1000)
    (path := tmp_path / "trace.csv").write_text(
        "time,speed\n" + "".join(f"{k / 100},{k / 1e4}\n" for k in range(200_000))
    )
    trace = traces.read_trace(path, traces.TraceOptions())
    assert 500 < len(trace.times) <= 1001
    np.testing.assert_allclose(trace.speeds, trace.times / 100)
    assert (trace.times[-1], np.ptp(np.diff(trace.times[:-1])) < 1e-6) == (1999.99, True)
    assert "one row in 256 used" in trace.account


def test_a_quoted_line_break_is_no_row_wherever_it_falls(tmp_path):
    (path := tmp_path / "trace.csv").write_text(
        "time,speed,note\n" + "".join(f'{k},5,"a\n{k}.5,9,"\n' for k in range(20_000))
    )
    np.testing.assert_array_equal(read_trace(path), [(k, 5) for k in range(20_000)])


def test_utf_8_is_read_although_it_begins_with_megabytes_of_ascii(tmp_path):
    rows = "".join(f"{k},5,{'x' * 1000}\n" for k in range(2000))
    (path := tmp_path / "trace.csv").write_text(f"time,speed,note\n{rows}2000,−0.5,\n", "utf-8")
    assert read_trace(path)[-1].tolist() == [2000, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text().encode("utf-16").replace(b"\n\x002", b"\n2"), "is damaged"),
        (text().replace("11.5", "\0" * 4).encode(), "not a text file"),
        (text().encode() + b"1" * 1_100_000, "a line of over 1 MB"),
    ],
    ids=["a byte lost from UTF-16", "a hole", "an endless line"],
)
def test_damage_that_could_hide_rows_is_refused(tmp_path, content, cause):
    (path := tmp_path / "trace.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_trace(path)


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
