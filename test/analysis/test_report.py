"""The view from above: in a browser, and as a GIF."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from browser import chromium, show, until
from drives import follower
from PIL import Image, ImageColor, ImageDraw
from selenium.webdriver import ActionChains, Keys

from rmpc_au_cacc.analysis.drive import DriveGroup
from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.analysis.pictures.report import write_report
from rmpc_au_cacc.analysis.pictures.scene import COLOURS, Shows, convoys_of
from rmpc_au_cacc.sim import simulate
from rmpc_au_cacc.sim.conditions import conditions_of
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

MARKUP = "</script><img src=x onerror=alert(1)><b>%{x}"
STOP = {"duration": 12, "front.speeds": [(0, 20), (5, 20), (10, 0)], "link.loss": 0.7, "link.blackouts": [(6, 9)]}
RIGHT_EDGES = "return [...document.querySelectorAll(arguments[0])].map(one => one.getBoundingClientRect().right)"
PIXELS = """
const {data} = pen.getImageData(0, 0, canvas.width, canvas.height), [r, g, b] = arguments[0];
return data.filter((_, at) => at % 4 === 0 && data[at] === r && data[at + 1] === g && data[at + 2] === b).length;
"""


@pytest.fixture(scope="module")
def drives():
    head, middle, tail = run_drive([follower()] * 3, Scenario().changed(STOP))
    return [head, replace(middle, name=MARKUP), tail]


@pytest.mark.xdist_group("report")
def test_the_page_opens_with_the_verdict_and_a_picture_that_is_tied_to_the_plots(drives, tmp_path):
    summary = summarise_all(drives) | {"conditions": conditions_of(drives, Scenario().changed(STOP))}
    write_report(page := tmp_path / "report.html", MARKUP, [DriveGroup("", drives)], summary, None)
    with chromium() as browser:

        def shown(time):
            browser.execute_script(f"slider.value = {time}; slider.dispatchEvent(new Event('input'))")
            return {
                name
                for name, colour in COLOURS.items()
                if browser.execute_script(PIXELS, ImageColor.getrgb(colour)) > 8
            }

        for width in (1200, 380):
            show(browser, page, width)
            part = {
                name: browser.find_element("id", name) for name in ("verdict", "conditions", "scene", "play", "drive")
            }
            assert part["scene"].rect["y"] + part["scene"].rect["height"] < part["play"].rect["y"] < 600
            assert browser.execute_script("return document.documentElement.scrollWidth") <= width
            assert part["verdict"].text.capitalize() == "The guarantee held throughout"
            assert all(words in part["conditions"].text for words in ("loses 70 %", "out from 0:06.0", "to a stop"))
            browser.execute_script("goTo(0); setPlaying(true)")
            until(browser, "now > 0.1")
            part["play"].click()
            assert part["play"].text == "Play"
            assert shown(4) >= {"guaranteed", "safe_gap", "agreed"}
            assert shown(8) - shown(4.5) >= {"brakes", "radio_out"}
            cursor, axes = (browser.find_element("css selector", name) for name in (".cursor", ".nsewdrag"))
            assert (cursor.rect["x"] - axes.rect["x"]) / axes.rect["width"] == pytest.approx(4.5 / 12, abs=0.02)
            if width > 600:
                ActionChains(browser).click(axes).perform()
                until(browser, "Math.abs(now - 6) < 0.2")
                assert MARKUP[:40] in part["drive"].text
            assert MARKUP in browser.find_element("id", "vehicles").get_attribute("textContent")
            assert browser.find_elements("css selector", "img, b") == []
            assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []


@pytest.mark.xdist_group("report")
def test_a_recording_tells_what_was_done_without_its_scenario(drives):
    radio, head = conditions_of(drives)
    assert int(radio.split("about ")[1].split()[0]) == pytest.approx(70, abs=8)
    assert "is out from 0:05." in radio
    assert "to a stop" in head


def test_a_stranger_that_cuts_in_is_drawn_between_the_members():
    scenario = Scenario().changed({"duration": 5, "cut_in.time": 2, "cut_in.gap": 15, "platoon.gap": 50})
    (convoy,) = convoys_of([DriveGroup("", run_drive([follower()] * 2, scenario))])
    tail = convoy.cars[1]
    assert list(tail.shows[[5, -1]] & (Shows.SEES_ANOTHER | Shows.AGREED)) == [Shows.AGREED, Shows.SEES_ANOTHER]
    assert tail.spacing[-1] > tail.gap[-1] + convoy.length


def test_a_stranger_that_overtakes_the_member_ahead_does_not_hide_it():
    drive = simulate({"duration": 12, "cut_in": {"time": 1, "gap": 3, "speed": 26, "duration": 9}}, vehicles=2)
    assert [event["time"] < 2 for event in drive.summary["events"] if event["kind"] == "cut-in"] == [True]


def test_the_animation_is_the_same_view(cli, tmp_path):
    words = "simulate", "--scenario=cruise", "--duration=4", "--blackout=2:4", "--animation"
    assert "must end in .gif" in cli(*words, tmp_path / "a.mp4")[1]["error"]
    assert cli(*words, path := tmp_path / "a.gif")[0] == 0

    def shows(frame, name):
        gif.seek(frame)
        return (np.array(gif.convert("RGB"))[:-30] == ImageColor.getrgb(COLOURS[name])).all(axis=2).sum() > 50

    with Image.open(path) as gif:
        assert (gif.n_frames, shows(5, "guaranteed"), shows(5, "radio_out"), shows(35, "radio_out")) == (
            39,
            True,
            False,
            True,
        )
    assert path.stat().st_size / 39 * 300 < 3e6


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Short forms of the shipped scenarios."""
    folder = tmp_path_factory.mktemp("pages")
    drives = {
        "splitting": simulate(
            "splitting", vehicles=4, overrides={"duration": 42, "cut_in.time": 1, "cut_in.duration": 36}
        ),
        "leaving": simulate("leaving", vehicles=4, overrides={"duration": 34, "platoon.exits": [[1, 3]]}),
        "breach": simulate("breach", vehicles=3, overrides={"duration": 30}),
        "short": simulate("emergency_stop", overrides={"duration": 3}),
        "left behind": simulate({"duration": 40, "takeovers": [[30, 10, -6]]}, vehicles=2),
    }
    for name, drive in drives.items():
        drive.write_report(folder / f"{name}.html")
    return {name: folder / f"{name}.html" for name in drives}


def at(browser, time):
    """The colours in the picture, and its labels."""
    browser.execute_script(f"setPlaying(false); goTo({time})")
    colours = {name for name, rgb in COLOURS.items() if browser.execute_script(PIXELS, ImageColor.getrgb(rgb)) > 60}
    return colours, browser.execute_script("return written")


def text_of(browser, name):
    return browser.find_element("id", name).text


def time_range(browser):
    return browser.execute_script("return plots[0].layout.xaxis.range")


@pytest.mark.xdist_group("pages")
def test_a_stranger_that_leaves_is_gone_and_is_no_second_cut_in(browser, pages):
    show(browser, pages["splitting"], 1200)
    assert (text_of(browser, "events").count("cut in"), "times" in text_of(browser, "conditions")) == (1, False)
    assert ("plain" in at(browser, 20)[0], "plain" in at(browser, 41)[0]) == (True, False)


@pytest.mark.xdist_group("pages")
def test_a_member_that_has_left_the_lane_is_drawn_beside_it(browser, pages):
    show(browser, pages["leaving"], 1200)
    assert "v3 leaves the lane" in text_of(browser, "conditions")
    assert "aside" not in at(browser, 5)[0]
    assert at(browser, 33)[0] & {"aside", "plain"} == {"aside"}
    _, _, third, tail = browser.execute_script("return lanes[0].cars.map(car => stateOf(car, 33))")
    assert third["spacing"] + 4.5 + tail["spacing"] == pytest.approx(tail["gap"], abs=0.5)


@pytest.mark.xdist_group("pages")
def test_labels_are_whole_and_apart_and_a_vehicle_beyond_the_picture_has_a_marker(browser, pages):
    show(browser, pages["splitting"], 390)
    for labels in browser.execute_script("return [...Array(42).keys()].map(time => (goTo(time), written))"):
        assert all(0 <= label["left"] < label["right"] <= 390 - 30 for label in labels)
        lines = sorted((label["y"], label["left"], label["right"]) for label in labels)
        assert all(a[2] < b[1] for a, b in pairwise(lines) if a[0] == b[0])
    show(browser, pages["left behind"], 390)
    assert [[one["text"][:4] for one in at(browser, time)[1] if "◀" in one["text"]] for time in (5, 40)] == [
        [],
        ["◀ v2"],
    ]


@pytest.mark.xdist_group("pages")
def test_the_first_screen_tells_of_this_drive_and_of_the_guarantee(browser, pages):
    show(browser, pages["short"], 390)
    assert re.fullmatch(r"The vehicle ahead drives at [\d. to]+ m/s\.", text_of(browser, "conditions"))
    assert re.search(r"gap stays at 2 m or more\. The smallest gap was \d+\.\d\d m", text_of(browser, "guarantee"))


@pytest.mark.xdist_group("pages")
def test_a_breach_leads_to_the_vehicle_that_broke_its_promise(browser, pages):
    show(browser, pages["breach"], 1200)
    assert re.search(r"first by v1 at 0:25\.\d; the gap held, at 3\.\d+ m", text_of(browser, "verdict"))
    red = browser.find_elements("css selector", "#events tr:has(.serious) td:nth-child(3)")
    assert (red[0].text, "v3" in {cell.text for cell in red}) == ("v1", False)
    for link in ("#guarantee a", "#events tr:has(.serious) a"):
        browser.execute_script("goTo(0); setPlaying(true)")
        browser.find_element("css selector", link).click()
        assert (text_of(browser, "play"), text_of(browser, "clock")[:4]) == ("Play", "0:25")
        assert browser.execute_script("return stateOf(lanes[0].cars[0], now).shows") & Shows.BREAKS_PROMISE
    assert "breaks_promise" in at(browser, 25.3)[0] - at(browser, 20)[0]


@pytest.mark.xdist_group("pages")
def test_a_closed_loop_has_legends_and_tells_what_was_set_aside(browser, cli, tmp_path):
    rows = "".join(f"{row / 5},20,20,{0.01 if row == 30 else 30}\n" for row in range(60))
    (log := tmp_path / "log.csv").write_text("time,speed,lead_speed,gap\n" + rows)
    cli("replay", log, "--closed-loop", "--report", page := tmp_path / "report.html")
    for width in (1200, 390):
        show(browser, page, width)
        assert ["ego speed" in one.text for one in browser.find_elements("css selector", ".drive .legend")] == [
            True
        ] * 2
        assert "set aside in the recording: 1 gap reading" in text_of(browser, "verdict")


@pytest.mark.xdist_group("pages")
def test_on_a_phone_a_finger_scrolls_and_taps_and_the_events_fit(browser, pages):
    def touch(kind, *points):
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": list(points)})

    show(browser, pages["breach"], 390)
    browser.execute_script("setPlaying(false); plots[0].scrollIntoView()")
    box = browser.execute_script("return plots[0].querySelector('.nsewdrag').getBoundingClientRect()")
    assert box["width"] > 250
    finger = {"x": box["x"] + box["width"] / 2, "y": box["y"] + 150}
    touch("touchStart", finger)
    touch("touchEnd")
    until(browser, "Math.abs(now - 15) < 0.5")
    before = browser.execute_script("return scrollY")
    touch("touchStart", finger)
    for step in range(1, 7):
        touch("touchMove", finger | {"y": finger["y"] - 20 * step})
    touch("touchEnd")
    until(browser, f"scrollY > {before} + 50")
    assert "v3" in browser.find_element("css selector", ".drive .legend").text
    assert max(browser.execute_script(RIGHT_EDGES, "#events td, .drive .legendtext")) <= 390


@pytest.mark.xdist_group("pages")
def test_the_keyboard_zooms_out(browser, pages):
    show(browser, pages["breach"], 1200)
    whole = time_range(browser)
    for press in (
        lambda: browser.find_element("id", "zoom-all").send_keys(Keys.ENTER),
        ActionChains(browser).send_keys("--").perform,
    ):
        browser.find_element("css selector", "#guarantee a").send_keys(Keys.ENTER)
        assert np.ptp(time_range(browser)) < 12
        press()
        assert time_range(browser) == whole


@pytest.mark.xdist_group("pages")
def test_on_paper_there_is_no_play_bar_and_the_colours_stay(browser, pages):
    show(browser, pages["breach"], 1200)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    shown = browser.find_element("id", "controls").is_displayed()
    kept = [
        browser.find_element("css selector", one).value_of_css_property("print-color-adjust")
        for one in ("h1", "#legend i")
    ]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert (shown, kept, browser.execute_script("return plots[0].layout.width")) == (False, ["exact"] * 2, 680)


def test_the_animation_has_the_verdict_and_the_loss_and_no_label_touches_another(cli, tmp_path, monkeypatch):
    texts, draw = [], ImageDraw.ImageDraw.text

    def noting(pen, place, text, colour, font, anchor):
        texts.append((pen, place[1], place[0], place[0] + font.getlength(text), text))
        draw(pen, place, text, colour, font, anchor)

    monkeypatch.setattr(ImageDraw.ImageDraw, "text", noting)
    cli("simulate", "--vehicles=10", "--duration=1", "--loss=0.3", "--animation", tmp_path / "a.gif")
    said = " ".join(text for *_, text in texts)
    assert ("The guarantee held throughout" in said, "loses 30 %" in said) == (True, True)
    last = sorted(rest for pen, *rest in texts if pen is texts[-1][0])
    assert len(last) > 15
    assert all(a[2] + 4 < b[1] for a, b in pairwise(last) if a[0] == b[0])


def test_without_positions_a_member_that_was_passed_over_is_not_drawn():
    drives = simulate("leaving", vehicles=3, overrides={"duration": 45, "platoon.exits": [[0.5, 2]]}).drives
    (convoy,) = convoys_of([DriveGroup("", [replace(one, position=one.time * np.nan) for one in drives])])
    _, gone, tail = convoy.cars
    assert list(gone.shows[[5, -1]] & Shows.ABSENT) == [0, Shows.ABSENT]
    assert gone.spacing[-1] + convoy.length + tail.spacing[-1] == pytest.approx(tail.gap[-1])
