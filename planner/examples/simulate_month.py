"""Print simulated_month.csv: a report by half-hours of four working weeks that never took place."""

from datetime import datetime, timedelta

import numpy as np

from mmloss import Traffic, simulate

HALF_HOUR = 30  # minutes
# The calls in each half-hour from 08:00 to 17:00, as a share of those at the morning's peak.
PROFILE = np.array([20, 40, 65, 90, 100, 95, 85, 70, 55, 50, 60, 75, 80, 70, 55, 40, 30, 15]) / 100
# Per minute at that peak: 6 calls, or 9 in busy spells of four hours; a call lasts 3 minutes.
PEAK = Traffic([6, 9], [1 / 3, 1 / 3], [[-1 / 480, 1 / 480], [1 / 240, -1 / 240]])

if __name__ == "__main__":
    print("Simulated calls made by simulate_month.py. This is not real data.")
    print("start,calls,handling time")
    for day in (monday + weekday for monday in (2, 9, 16, 23) for weekday in range(5)):
        arrivals, held = simulate.calls(PEAK, len(PROFILE) * HALF_HOUR, seed=day)
        interval = (arrivals // HALF_HOUR).astype(int)
        kept = np.random.default_rng([day, 1]).random(len(arrivals)) < PROFILE[interval]
        for k in range(len(PROFILE)):
            start = datetime(2026, 3, day, 8) + timedelta(minutes=k * HALF_HOUR)
            seconds = 60 * held[kept & (interval == k)]
            print(f"{start:%Y-%m-%d %H:%M},{len(seconds)},{seconds.mean():.0f}")
