"""The view from above: in a browser, and as a GIF."""

from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, show, until
from drives import follower
from PIL import Image, ImageColor
from selenium.webdriver import ActionChains

from rmpc_au_cacc.analysis.drive import DriveGroup
from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.analysis.pictures.report import write_report
from rmpc_au_cacc.analysis.pictures.scene import COLOURS, Shows, convoys_of
from rmpc_au_cacc.sim.conditions import conditions_of
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

MARKUP = "</script><img src=x onerror=alert(1)><b>%{x}"
STOP = {"duration": 12, "front.speeds": [(0, 20), (5, 20), (10, 0)], "link.loss": 0.7, "link.blackouts": [(6, 9)]}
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
    scenario = Scenario().changed({"duration": 5, "cut_in.time": 2, "cut_in.gap": 2.5, "cut_in.speed": 25.5})
    (convoy,) = convoys_of([DriveGroup("", run_drive([follower()] * 2, scenario))])
    tail = convoy.cars[1]
    assert list(tail.shows[[5, -1]] & (Shows.SEES_ANOTHER | Shows.AGREED)) == [Shows.AGREED, Shows.SEES_ANOTHER]
    assert tail.spacing[-1] > tail.gap[-1] + convoy.length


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
