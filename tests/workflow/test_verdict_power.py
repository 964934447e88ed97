"""Plausible mistakes in Tables 1 and 2 fail the comparison, and honest variants pass it."""

import math
import runpy
import shutil
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from common import tidy
from mandjes import error_sums, sampling, validation_table
from mmloss import fast_regime, loss
from reproduction import cells, effective_size, pooled
from reproduction.sampled import FAMILY_LEVEL, Pair

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "workflow/published/mandjes"
QUANTITIES = [f"{name}_{error}" for error in "sb" for name in ("p5", "p10", "mean", "sd")]
HEDGES = [0.5, 1, 1.5, 2]
SHIFTS = [[0, 0, 0, 0]] + [[0, *(c * axis)] for axis in np.eye(3, dtype=int) for c in (2, -2)]


@pytest.fixture
def results(tmp_path):
    return Path(shutil.copytree(ROOT / "results/mandjes", tmp_path / "results/mandjes"))


def scale(table, quantity, factor):
    data = pd.read_csv(table)
    data[[quantity, f"{quantity}_se"]] *= factor
    if quantity.startswith("p"):
        data[quantity] = data[quantity].clip(upper=1)
    data.to_csv(table, index=False)


def columns(results, verdict):
    judged = pooled.judge(cells.judge(PUBLISHED, results))
    return {(column.item, column.quantity) for column in judged if column.verdict == verdict}


def test_every_committed_column_agrees(results):
    expected = set(product(("table1", "table2", "all"), QUANTITIES))
    assert columns(results, "agrees") == expected
    rows = tidy.read(ROOT / "results/reproduction_pooled.csv")
    assert {
        (row["item"], row["quantity"]) for row in rows if row["verdict"] == "agrees"
    } == expected


@pytest.mark.parametrize("item", ["table1", "table2"])
@pytest.mark.parametrize(
    ("quantity", "factor"),
    [*product(QUANTITIES, (0.75, 1.25)), *product(("sd_s", "sd_b"), (0.6, 0.8, 2))],
)
def test_one_column_that_is_off_differs(results, item, quantity, factor):
    scale(results / f"{item}.csv", quantity, factor)
    assert (item, quantity) in columns(results, "differs")


def test_a_column_fails_the_run_though_each_of_its_cells_agrees(results, tmp_path, monkeypatch):
    def run(script, inputs, outputs):
        given = {"snakemake": SimpleNamespace(input=inputs, output=outputs, params=params)}
        runpy.run_path(str(ROOT / "workflow/scripts" / script), given, run_name="__main__")

    params = SimpleNamespace(varied=["abate_whitt", "choudhury_whitt", "janssen"])
    monkeypatch.chdir(tmp_path)
    scale(results / "table1.csv", "sd_s", 1.25)
    printed = SimpleNamespace(data=PUBLISHED.glob("*.csv"))
    run("reproduction/compare.py", printed, ["cells.csv", "all.md", "pooled.csv"])
    with pytest.raises(SystemExit, match="mandjes table1 sd_s") as failure:
        run("reproduction/check.py", ["cells.csv", "pooled.csv"], ["passed"])
    assert "Printed numbers" not in str(failure.value)
    assert "| differs |" in (tmp_path / "all.md").read_text(encoding="utf-8")


@cache
def solved(block):
    systems, servers = block.draw(), fast_regime.servers(1, block.scale, 1, block.hedge)
    exact = loss.solve_many(*systems, servers, threads=1)
    return servers, exact, fast_regime.modulation_constants(*systems)


def recompute_table1(results, samples, mistake=None):
    """Table 1 from another seed than the pipeline's, with at most one mistake."""
    n, sums = 500, []
    settings = {"seed": 1, "scale": n, "samples": samples, "part": 0, "jobs": 1}
    for block in sampling.blocks(**settings, shifts=SHIFTS, hedges=HEDGES):
        servers, exact, modulation = solved(block)
        sigma = np.sqrt(modulation + (0 if mistake == "τ for σ_N" else n))
        spare = servers - n if mistake == "actual hedge" else block.hedge * math.sqrt(n)
        law = fast_regime.TruncatedNormal(sigma, spare, n)
        variance = law.variance / (n if mistake == "variance of the scaled M" else 1)
        blocking = exact.all_busy if mistake == "time congestion" else exact.blocking
        sums.append(error_sums.of_block(block, "s", np.sqrt(variance), np.sqrt(exact.variance)))
        sums.append(error_sums.of_block(block, "b", law.blocking, blocking))
    texts = [{key: tidy.text(value) for key, value in row.items()} for row in sums]
    tidy.write(results / "table1.csv", validation_table.rows(texts, SHIFTS, HEDGES))


@pytest.mark.parametrize(
    "mistake", ["τ for σ_N", "variance of the scaled M", "actual hedge", "time congestion"]
)
def test_a_mistake_in_the_method_differs(results, mistake):
    recompute_table1(results, 10_000, mistake)
    assert any(item == "table1" for item, _ in columns(results, "differs"))


@pytest.mark.parametrize(("samples", "tested"), [(100, 0), (2000, 6), (10_000, 8)])
def test_another_seed_with_fewer_samples_passes(results, samples, tested):
    recompute_table1(results, samples)
    assert "differs" not in {cell.verdict for cell in cells.judge(PUBLISHED, results)}
    assert not columns(results, "differs")
    assert sum(item == "table1" for item, _ in columns(results, "agrees")) == tested


@pytest.mark.parametrize("statistic", ["share", "mean", "sd"])
def test_false_alarms_are_rare_with_heavy_tails_and_rounding(statistic):
    random, n, m, rows, trials = np.random.default_rng(0), 1000, 5000, 28, 200
    alarms = 0
    for _ in range(trials):
        column = []
        for theirs, ours in (np.split(x, [n]) for x in random.lognormal(size=(rows, n + m))):
            estimate = {"share": lambda x: np.mean(x > 10), "mean": np.mean, "sd": np.std}[
                statistic
            ]
            printed = round(estimate(theirs), 3)
            sd_error = np.std((ours - ours.mean()) ** 2) / (2 * ours.std() * math.sqrt(m))
            pair = Pair(
                statistic, printed, 1e-3, estimate(ours), sd_error, m, n, theirs.std(), ours.std()
            )
            column.append(cells.Cell("", "", "", "", printed, "x", sampled=True, pair=pair))
        alarms += pooled.judge(column)[0].verdict == "differs"
    expected = FAMILY_LEVEL * trials
    assert alarms <= expected + 3 * math.sqrt(expected)


@pytest.mark.parametrize("samples", [2000, 20_000])
def test_twin_rows_reveal_the_sample_size(samples):
    random, rows = np.random.default_rng(0), {}
    for c4, hedge in product(("2", "-2"), range(2000)):
        keys = {"c1": "0", "c2": "0", "c3": "0", "c4": c4, "beta": str(hedge)}
        share = random.binomial(samples, 0.1) / samples
        rows[frozenset(keys.items())] = {"p": (share, share * (1 - share))}
    size = effective_size.derive(rows, stated=50_000)
    assert size.twins == 2000
    assert size.lower < size.estimate == pytest.approx(samples, rel=0.1)
