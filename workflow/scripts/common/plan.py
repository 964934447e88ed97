"""What a run means to make, and which files on disk are not that. See records.py."""

import csv
import hashlib
import json
import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import records
from common.records import Record

# The variable of the environment that tells a job where its run's plan is.
VARIABLE = "MMLOSS_PLAN"
# A tenth of the run on a cluster: from here on, sampling takes too long to discard unasked.
COSTLY_SAMPLES = 10**7


@dataclass(frozen=True)
class Step:
    """A rule. Its outputs may have wildcards."""

    name: str
    outputs: list[str]
    inputs: list[str]
    settings: dict[str, Any]


def make(steps: list[Step], config: dict[str, Any], versions: dict[str, str]) -> Record:
    """The opening of provenance.json, and for each output the settings of every rule behind it."""
    makers = [(_pattern(output), step) for step in steps for output in step.outputs]
    outputs: dict[str, Record] = {}

    def behind(path: str) -> Record:
        for pattern, step in makers:
            if path not in outputs and (match := pattern.fullmatch(path)):
                wildcards = {key: [value] for key, value in match.groupdict().items()}
                own = step.settings | ({"wildcards": wildcards} if wildcards else {})
                outputs[path] = _merged([{step.name: own}, *map(behind, step.inputs)])
        return outputs.get(path, {})

    for _, step in makers:
        for output in step.outputs:
            if "{" not in output:
                behind(output)
    return {
        "versions": versions,
        "platform": f"{platform.system()} {platform.machine()}",
        "seed": config["mandjes"]["validation"]["seed"],
        "configuration": _plain(config),
        "outputs": _plain(outputs),
    }


def _pattern(output: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+)", re.escape(output)))


def _merged(parts: list[Record]) -> Record:
    """Settings by rule, for the rules that have any. A rule's jobs pool their wildcards."""
    merged: Record = {}
    for part in parts:
        for rule, settings in part.items():
            if rule in merged and "wildcards" in settings:
                seen = merged[rule]["wildcards"]
                pooled = {k: sorted({*seen[k], *v}) for k, v in settings["wildcards"].items()}
                merged[rule] = settings | {"wildcards": pooled}
            elif settings:
                merged[rule] = settings
    return merged


def _plain(value: Any) -> Any:
    """With sorted keys, and infinity as in the configuration file, since JSON has none."""
    text = json.dumps(value, sort_keys=True)
    return json.loads(text, parse_constant=lambda name: name.replace("Infinity", ".inf"))


def announce(plan: Record) -> None:
    """Leave the plan for this run's jobs, in a file that no other plan overwrites."""
    text = json.dumps(plan)
    path = Path(f".snakemake/plans/{hashlib.sha256(text.encode()).hexdigest()}.json")
    if not path.exists():
        records.save(path, text)
    os.environ[VARIABLE] = str(path)


def announced() -> Record:
    plan: Record = json.loads(Path(os.environ[VARIABLE]).read_bytes())
    return plan


def was_followed(plan: Record, path: str) -> bool:
    """Whether the file is as it was built here, with the plan's settings and versions."""
    record = records.receipt(path)
    if record is None or any(record[key] != plan[key] for key in records.MACHINE):
        return False
    return bool(record["settings"] == plan["outputs"].get(path, {}))


def is_stale(plan: Record, path: str) -> bool:
    """Whether the file must be made, whatever its time says."""
    if path == str(records.PROVENANCE):
        document = records.load(records.PROVENANCE)
        same = all(document.get(key) == plan[key] for key in records.HEADER)
        return not same or any(other in plan["outputs"] for other in document.get("exceptions", []))
    if records.is_cited(path):
        is_published = records.receipt(path) == records.published().get(path)
        return not (is_published and was_followed(plan, path))
    return Path(path).exists() and not was_followed(plan, path)


def costly_loss(plan: Record, path: str) -> str | None:
    """A warning, if the plan would replace a long run's samples with fewer."""
    wanted = _samples(plan["outputs"].get(path, {}))
    if not wanted or not Path(path).exists():
        return None
    record = records.receipt(path)
    held = _samples(record["settings"]) if record else _samples_in_table(Path(path))
    if held < COSTLY_SAMPLES or held <= wanted:
        return None
    return (
        f"{path} comes from {held} samples, and this run would replace it with {wanted}. Give the "
        "configuration that made it, or another folder with -d. To discard it, add --forceall."
    )


def _samples(settings: Record) -> int:
    counts = (own.get("samples") for own in settings.values())
    return max((count for count in counts if isinstance(count, int)), default=0)


def _samples_in_table(path: Path) -> int:
    """A table that was copied here has no receipt, but says how many samples it has."""
    if path.suffix != ".csv":
        return 0
    with path.open(encoding="utf-8", errors="replace") as file:
        count = next(csv.DictReader(file), {}).get("samples") or ""
    return int(count) if count.isdecimal() else 0
