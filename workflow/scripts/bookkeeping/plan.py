"""The rules that our helpers have made, and the settings that they give each file in this run."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

from bookkeeping import dependencies, receipts
from bookkeeping.receipts import FOLDERS, Record

# A tenth of the run on a cluster: from here on, sampling takes too long to discard unasked.
COSTLY_SAMPLES = 10**7


@dataclass(frozen=True)
class Rule:
    name: str
    file: str
    params: Record
    inputs: list[str]
    outputs: list[str]

    @property
    def script(self) -> Path:
        return dependencies.SCRIPTS / self.file


@dataclass
class Plan:
    config: Record
    rules: list[Rule] = field(default_factory=list)
    machine: Record = field(default_factory=receipts.machine)

    def settings(self, path: str) -> Record | None:
        """The settings of each rule behind a file, or None if one of those rules is not ours."""
        for rule in self.rules:
            for output in rule.outputs:
                if (wildcards := _wildcards(output, path)) is not None:
                    own = receipts.own_settings(rule.script, rule.params, wildcards, self.config)
                    inputs = (file.format(**wildcards) for file in rule.inputs)
                    earlier = (self.settings(file) for file in inputs if file.startswith(FOLDERS))
                    return receipts.merged([{rule.name: own}, *earlier])
        return None

    def ticket(self, rule: Rule) -> Record:
        """A job's first param. It tells the runner what to run, and Snakemake when to rerun it.

        It repeats the settings, since Snakemake compares params without their names, and would
        miss two that change places.
        """
        return self.machine | {
            "rule": rule.name,
            "script": rule.file,
            "code": dependencies.digest(rule.script),
            "settings": receipts.own_settings(rule.script, rule.params, {}, self.config),
        }

    def costly_loss(self, rule: Rule, path: str) -> str | None:
        """A warning, if the rule would replace a long run's samples with fewer."""
        earlier = receipts.read(path).get("settings") or {}
        held = max(samples(earlier.get(rule.name, {})), _samples_in_table(Path(path)))
        # A table has no param `samples`, but adds up the parts of a rule that has.
        wanted = samples(rule.params) or max(samples(each.params) for each in self.rules)
        if held < COSTLY_SAMPLES or held <= wanted:
            return None
        return (
            f"{path} comes from {held} samples, and this run would replace it with {wanted}. Give "
            "the configuration that made it, or another folder with -d. To discard the long run, "
            "delete its tables and results/cache."
        )


def samples(params: Record) -> int:
    count = params.get("samples")
    return count if isinstance(count, int) else 0


def _samples_in_table(path: Path) -> int:
    """A table says how many samples it has, even one that was copied here without its receipt."""
    if path.suffix != ".csv" or not path.is_file():
        return 0
    with path.open(encoding="utf-8", errors="replace") as file:
        count = next(csv.DictReader(file), {}).get("samples") or ""
    return int(count) if count.isdecimal() else 0


def _wildcards(output: str, path: str) -> dict[str, str] | None:
    """The values with which an output such as part{part}.csv is this path, if there are any."""
    if "{" not in output:
        return {} if output == path else None
    match = re.fullmatch(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+)", re.escape(output)), path)
    return match.groupdict() if match else None
