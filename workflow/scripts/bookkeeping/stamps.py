"""Have Snakemake rerun a job whose outputs lack a receipt that fits.

That is so in a fresh clone, and after an edit or a checkout, where the files' times say nothing.
So each of our rules has one more input, a small file: its stamp. The stamp is ancient() while the
receipts fit. Otherwise it is written anew, and Snakemake sees an updated input.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from bookkeeping import provenance, receipts
from bookkeeping.plan import Plan, Rule

STAMPS = Path(".snakemake/stamps")


def of_rule(plan: Plan, rule: Rule) -> Callable[[Any], str]:
    """An input function that gives the rule's stamp. It also guards a long run's samples."""

    def is_due(wildcards: Any) -> bool:
        files = [path.format(**wildcards) for path in rule.outputs]
        for path in files:
            if warning := plan.costly_loss(rule, path):
                sys.exit(warning)
        return any(Path(path).exists() and not receipts.read(path) for path in files)

    return _input_function(STAMPS / rule.name, is_due)


def of_record(plan: Plan) -> Callable[[Any], str]:
    return _input_function(STAMPS / "provenance", lambda _: not provenance.is_current(plan))


def _input_function(path: Path, is_due: Callable[[Any], bool]) -> Callable[[Any], str]:
    # The file must be there before Snakemake looks for inputs.
    if not path.exists():
        STAMPS.mkdir(parents=True, exist_ok=True)
        path.touch()

    def stamp(wildcards: Any) -> str:
        if not is_due(wildcards):
            return ancient(str(path))
        # Snakemake looks at an input's content as well as at its time.
        path.write_text(f"{time.time()}\n", encoding="utf-8")
        return str(path)

    return stamp
