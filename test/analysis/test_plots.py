"""What the pictures must never hide."""

from dataclasses import replace

import numpy as np
import pytest
from drives import follower
from matplotlib.image import imread

from rmpc_au_cacc.analysis.drive import DriveGroup
from rmpc_au_cacc.analysis.pictures.plots import plot_drive, plot_platoon
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive


@pytest.mark.parametrize("row", [0, 5, -1])
def test_one_step_without_the_guarantee_shows(tmp_path, row):
    head, tail = run_drive([follower()] * 2, load_scenario("cruise").changed({"duration": 3}))

    def pictures(*rows):
        flags = np.ones_like(tail.guaranteed)
        flags[list(rows)] = 0
        drive = replace(tail, guaranteed=flags)
        plot_drive(drive, tmp_path / "one.png")
        plot_platoon([DriveGroup("", [head, drive])], tmp_path / "all.png")
        return imread(tmp_path / "one.png"), imread(tmp_path / "all.png")

    for without, with_it in zip(pictures(8, 9), pictures(8, 9, row), strict=True):
        assert (without != with_it).any()
