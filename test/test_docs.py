import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT

from rmpc_au_cacc import cacc, platoon, rmpc, sim
from rmpc_au_cacc.cli.main import parse

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL), start=1)
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_each_example_runs_when_pasted_alone_and_its_assertions_hold(code, tmp_path):
    assert "assert " in code
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_battery_offers_most_when_the_price_is_highest_and_stays_within_its_limits():
    example = runpy.run_path(str(ROOT / "examples" / "battery_reserve.py"))
    solution = example["solution"]
    up = [offer.bounds[1][0] for offer in solution.sets]
    assert up.index(max(up)) == example["PRICE"].index(max(example["PRICE"]))
    assert abs(solution.sets[3].y[0]) > 1
    assert 10 - 1e-6 <= solution.tube.lower.min() < solution.tube.upper.max() <= 90 + 1e-6


def test_the_parameters_page_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    assert generated["PAGE"].read_text() == generated["page"](), "run python docs/generate.py"


def test_the_printed_commands_parse():
    lines = [line for page in PAGES for line in re.findall(r"^rmpc-cacc (\w.*)", page.read_text(), re.MULTILINE)]
    assert len(lines) > 10
    for line in lines:
        parse(shlex.split(line, comments=True))


@pytest.mark.parametrize("package", [rmpc, cacc, platoon, sim], ids=["rmpc", "cacc", "platoon", "sim"])
def test_the_public_api_is_documented(package):
    assert [name for name in package.__all__ if f"`{name}" not in (ROOT / "docs" / "library.md").read_text()] == []


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    if not shutil.which("systemd-analyze") and os.geteuid():
        pytest.skip("installing systemd-analyze needs root")
    (text,) = re.findall(r"```ini\n(.*?)```", (ROOT / "docs" / "deployment.md").read_text(), re.DOTALL)

    def faults(text):
        (unit := tmp_path / "platoon.service").write_text(text)
        done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
        return done.returncode, [line for line in done.stderr.splitlines() if unit.name in line]

    assert faults(text) == (0, [])
    assert faults(text.replace("RestartSec", "RestartSecs"))[1]
