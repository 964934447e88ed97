"""The page of benchmarks, and the benchmark's inputs. Nothing here judges a time."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchmarks import measure, page, peers
from mmloss import Traffic, bmap, loss, schedule, transient

PAGE = Path(__file__).parents[2] / "docs/benchmarks.md"


@pytest.fixture
def copied_page(tmp_path):
    shutil.copytree(PAGE.with_suffix(""), tmp_path / "benchmarks")
    return Path(shutil.copy(PAGE, tmp_path))


def test_the_tables_on_the_page_are_those_of_the_csv_files():
    assert page.updated(PAGE) == PAGE.read_text(encoding="utf-8")


def test_a_new_measurement_changes_its_table_and_nothing_else(copied_page):
    with (copied_page.parent / "benchmarks/ratios.csv").open("a", encoding="utf-8") as file:
        file.write("new,2.061e-06,old,0.0093,4512\nalone,12.42,,,\n")
    added = "| new | 2.06 µs | old | 9.3 ms | 4500× |\n| alone | 12.4 s |  |  |  |\n"
    text = page.updated(copied_page)
    assert added in text
    assert text.replace(added, "") == PAGE.read_text(encoding="utf-8")


def test_a_page_without_its_markers_is_refused(copied_page):
    copied_page.write_text("# Benchmarks\n", encoding="utf-8")
    with pytest.raises(ValueError, match=r"needs a line <!-- ratios\.csv -->"):
        page.updated(copied_page)


def test_a_process_that_fails_is_not_timed():
    with pytest.raises(subprocess.CalledProcessError):
        measure.first_seconds(["-c", "raise SystemExit(1)"])


def test_a_batch_has_different_systems_on_which_the_peer_agrees_with_us():
    batch = measure.batch(3, 200, size=4)
    theirs = [peers.banded(Traffic(*rates), 200) for rates in zip(*batch, strict=True)]
    assert len(set(theirs)) == 4
    np.testing.assert_allclose(loss.solve_many(*batch, 200).blocking, theirs, rtol=1e-10)


@pytest.mark.parametrize(("phases", "size"), [(1, 1), (1, 5), (3, 1), (3, 5)])
def test_the_peer_agrees_with_us_on_batch_arrivals(phases, size):
    system = measure.batch_arrivals(phases, size, 200), 1, 200
    ours = bmap.many_servers(*system).blocking
    assert ours == pytest.approx(peers.banded_batches(*system), rel=1e-10)


def test_the_peer_agrees_with_us_on_a_transient():
    ours = transient.all_busy(Traffic.poisson(100, 1), 110, 90, 2)
    assert ours == pytest.approx(peers.matrix_exponential(100, 110, 90, 2), rel=1e-7)


@pytest.mark.parametrize("interval", [1, 30], ids=["calls carried over", "half hours"])
def test_the_peer_agrees_with_us_on_a_day(interval):
    day = measure.day(peak_load=20, intervals=6)
    ours = schedule.solve(*day, interval)
    blocking, mean = peers.day_of_exponentials(*day, interval)
    np.testing.assert_allclose(ours.blocking, blocking, rtol=1e-6)
    np.testing.assert_allclose(ours.mean, mean, rtol=1e-6)
