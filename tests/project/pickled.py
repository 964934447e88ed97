"""One record of each public class, which a release stores and later ones must open.

To store them, run `python tests/project/pickled.py tests/project/released/N/records.pickle`.
"""

import pickle
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mmloss
from mmloss import Traffic

TRAFFIC = Traffic([1, 5], [1, 1], [[-0.2, 0.2], [0.3, -0.3]])
SECONDS_A_DAY = 86400


def of_the_library():
    bmap, qed, simulate = mmloss.bmap, mmloss.qed, mmloss.simulate
    arrivals, service = bmap.Bmap.from_traffic(TRAFFIC), bmap.Gamma(0.1, 2)
    control = qed.LocalControl(np.sqrt)
    steady = simulate.steady_state(TRAFFIC, 4, duration=2000, seed=1)
    return [
        *(TRAFFIC, arrivals, service, bmap.Deterministic(1), bmap.Renewal(service)),
        *(control, qed.GlobalControl(np.negative, logarithmic=True), steady, steady.blocking),
        mmloss.birth_death.queue(1, 2),
        bmap.caudal_curve(arrivals, service, [0.2, 0.5]),
        bmap.decay_rates(arrivals, service),
        bmap.heavy_traffic(arrivals, service, 3),
        bmap.waiting_time(arrivals, service),
        bmap.PhaseType([0.8, 0.2], [[-1.6, 0], [0, -0.4]]),
        bmap.many_servers(arrivals, 1, 4),
        mmloss.fast_regime.limit(TRAFFIC, 1, 0.5),
        mmloss.inversion.ConvergenceError("a message"),
        mmloss.large_deviations.decay(TRAFFIC, 4, 1),
        mmloss.large_deviations.saddle_point(TRAFFIC, 4),
        mmloss.loss.solve(TRAFFIC, 4),
        qed.dimension(100, 0.2, control),
        qed.expand(0.5, control),
        qed.solve(100, 0.5, control),
        mmloss.schedule.solve(TRAFFIC, [1, 2], [4, 6], 1.0),
        simulate.transient(TRAFFIC, 4, 0, 1.0, seed=1),
        mmloss.slow_regime.expand(TRAFFIC, 4, 2),
        mmloss.waiting.solve(TRAFFIC, 4),
        mmloss.waiting.UnstableError("a message"),
    ]


def small_log():
    """Three mornings, with 150 calls of about two minutes each."""
    random = np.random.default_rng(1)
    days = np.repeat(np.arange(3), 150) * SECONDS_A_DAY
    seconds = np.sort(days + random.integers(0, 2 * 3600, len(days)))
    stamps = np.datetime64("2024-03-04T09:00:00") + seconds
    lengths = 1 + random.exponential(120, len(days)).astype(int)
    rows = [f"{stamp},{length}\n" for stamp, length in zip(stamps, lengths, strict=True)]
    path = Path("calls.csv")
    path.write_text("".join(["start,duration_s\n", *rows]), encoding="utf-8")
    return mmloss.call_log.read(path)


def of_the_planner():
    with TemporaryDirectory() as folder, chdir(folder):
        log = small_log()
    model, targets = mmloss.model.Model(TRAFFIC, 4), mmloss.planning.Targets(blocking=0.01)
    fitted = mmloss.fit.from_log(log, phases=1)
    return [
        *(log, log.select()[0], model, targets),
        *(fitted, fitted.fit, fitted.comparison, fitted.summary),
        mmloss.fit.ServerRange(0.01, 8, 7, 10),
        mmloss.planning.staff(model, targets),
        mmloss.daily.plan(log, 3600, targets),
    ]


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps([*of_the_library(), *of_the_planner()]))
