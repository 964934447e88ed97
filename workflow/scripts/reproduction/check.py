"""Fail if any printed number differs from ours."""

import sys

from common import tidy
from common.job import Job

SHOWN = 10
LINE = "  {paper} {item} {cell}: printed {printed}, computed {computed}, tolerance {tolerance}"

if __name__ == "__main__":
    job = Job.from_command_line()
    differing = [row for row in tidy.read(job.inputs[0]) if row["verdict"] == "differs"]
    if differing:
        headline = f"Printed numbers that differ: {len(differing)}. See results/reproduction.md."
        sys.exit("\n".join([headline, *map(LINE.format_map, differing[:SHOWN])]))
    job.outputs[0].touch()
