"""Print simulated_calls.csv: two working weeks, 09:00 to 17:00, of calls that never took place."""

from datetime import datetime, timedelta

from mmloss import Traffic, simulate

# Per minute: 0.8 calls, or 2.5 in rushes of a quarter of an hour; a call lasts 3 minutes.
TRAFFIC = Traffic([0.8, 2.5], [1 / 3, 1 / 3], [[-1 / 45, 1 / 45], [1 / 15, -1 / 15]])

if __name__ == "__main__":
    print("Simulated calls made by simulate_calls.py. This is not real data.")
    print("arrival,duration")
    for day in (*range(2, 7), *range(9, 14)):
        for start, held in zip(*simulate.calls(TRAFFIC, 8 * 60, seed=day), strict=True):
            arrival = datetime(2026, 3, day, 9) + timedelta(minutes=start)
            print(f"{arrival:%Y-%m-%d %H:%M:%S},{held * 60:.0f}")
