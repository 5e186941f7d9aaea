import re
import runpy

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name)
def test_the_snippets_run_and_their_assertions_hold(page):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    assert "assert " in code
    exec(compile(code, page.name, "exec"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_battery_offers_most_when_the_price_is_highest_and_stays_within_its_limits():
    example = runpy.run_path(str(ROOT / "examples" / "battery_reserve.py"))
    solution = example["solution"]
    up = [offer.bounds[1][0] for offer in solution.sets]
    assert up.index(max(up)) == example["PRICE"].index(max(example["PRICE"]))
    assert abs(solution.sets[3].y[0]) > 1
    assert 10 - 1e-6 <= solution.tube.lower.min() < solution.tube.upper.max() <= 90 + 1e-6
