"""`sweep`, and the runner that it shares with `campaign`."""

import csv
import os
import signal

import pytest

from rmpc_au_cacc.sim import simulate
from rmpc_au_cacc.sim.studies.response import FREQUENCIES

SWEEP = ["sweep", "--scenario=cruise", "--duration=4", "--vary=link.loss=0,0.5", "--vary=vehicles=2,3", "--seeds=2"]


def test_each_row_has_the_means_of_its_drives_and_their_intervals(cli, tmp_path):
    code, result = cli(*SWEEP, "--jobs=1", "--seed=5", "--csv", tmp_path / "rows.csv", "--plot", tmp_path / "rows.svg")
    assert (code, [(row["link.loss"], row["vehicles"]) for row in result["rows"]]) == (
        0,
        [(0, 2), (0, 3), (0.5, 2), (0.5, 3)],
    )
    row, overrides = result["rows"][-1], {"duration": 4, "link.loss": 0.5}
    a, b = (simulate("cruise", vehicles=3, seed=seed, overrides=overrides).summary["mean_gap"] for seed in (5, 6))
    half = 12.706 * abs(a - b) / 2
    assert [row["mean_gap"], *row["intervals"]["mean_gap"]] == pytest.approx(
        [(a + b) / 2 + side * half for side in (0, -1, 1)], rel=1e-3
    )
    written = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))[-1]
    assert [float(written[f"mean_gap_{end}"]) for end in ("low", "high")] == row["intervals"]["mean_gap"]
    assert "energy" in (tmp_path / "rows.svg").read_text()


def test_weights_give_the_bound_and_the_gap_that_settle(cli):
    low, high = cli("sweep", "--profile=paper", "--weights", 0, 6, "--jobs=1")[1]["rows"]
    assert (low["bound_weight"], high["bound_weight"]) == (0, 6)
    assert low["bound"] < high["bound"]
    assert low["mean_gap"] < high["mean_gap"]


def test_the_pair_amplifies_no_wave_by_more_than_a_quarter(cli, tmp_path):
    rows = cli("sweep", "--string-stability", "--jobs=1", "--plot", tmp_path / "gains.png")[1]["rows"]
    gains = [row["gain_v2"] for row in rows]
    assert [row["frequency"] for row in rows] == list(FREQUENCIES)
    assert gains[0] == pytest.approx(1, abs=0.1)
    assert gains[-1] < 0.8 < 1.05 < max(gains) <= 1.25


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("--vary=link.los=0,1", "link.loss"),
        ("--vary=link.loss=0,2", "link.loss"),
        ("--vary=link.loss", "KEY=A,B"),
        ("--vary=frequency=0.1", "--string-stability"),
        ("--seeds=100000", "limit"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_runs(cli, option, said):
    code, result = cli("sweep", option, "--jobs=1")
    assert (code, said in result["error"]) == (2, True)


def test_a_cluster_gives_the_same_results_also_when_a_worker_dies(cli):
    distributed = pytest.importorskip("distributed", reason="the wheel of Dask is absent")

    class Assassin(distributed.SchedulerPlugin):
        """Ends a worker as it is given its first run."""

        def transition(self, key, start, finish, *args, **kwargs):
            if finish == "processing" and not killed:
                killed.append(pids[cluster.scheduler.tasks[key].processing_on.address])
                os.kill(killed[0], signal.SIGKILL)

    campaign, killed = ["campaign", "--steps=300", "--no-margins"], []
    here = [cli(*SWEEP, "--jobs=2")[1], cli(*campaign, "--jobs=1")[1]]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        pids = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}
        cluster.scheduler.add_plugin(Assassin())
        there = [cli(*words, "--cluster", cluster.scheduler_address)[1] for words in (SWEEP, campaign)]
    assert (len(killed), there) == (1, here)
