"""What a rule hands to its script."""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self


@dataclass(frozen=True)
class Job:
    inputs: list[Path]
    outputs: list[Path]
    settings: dict[str, Any]
    threads: int

    @classmethod
    def from_command_line(cls) -> Self:
        parser = argparse.ArgumentParser()
        parser.add_argument("--inputs", type=Path, nargs="*", default=[])
        parser.add_argument("--outputs", type=Path, nargs="+", required=True)
        parser.add_argument("--settings", type=json.loads, default={})
        parser.add_argument("--threads", type=int, default=1)
        return cls(**vars(parser.parse_args()))
