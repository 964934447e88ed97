"""Keep each output and the record of how it was made together.

A run has a plan: the configuration, and the settings that it gives each output. A job writes its
files aside, and they move into place only after their record is written. So whenever a run stops,
an output is either absent or recorded. A record holds its file's hash, and counts only while the
two match: that is how a checkout or an edit is noticed.

A record is kept twice. The folder's receipts say what was built here, and decide what reruns.
results/provenance.json travels with the results; docs/pipeline.md has its format.
"""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

Record = dict[str, Any]

PROVENANCE = Path("results/provenance.json")
RECEIPTS = Path(".snakemake/receipts")
MACHINE = ("versions", "platform")
HEADER = (*MACHINE, "seed", "configuration")


def is_cited(path: str) -> bool:
    """Whether provenance.json answers for this output."""
    others = ("results/cache/", "results/report.pdf", str(PROVENANCE))
    return path.startswith(("figures/", "results/")) and not path.startswith(others)


def digest(path: str | Path) -> str | None:
    """The SHA-256 of a file, or None if there is none."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except FileNotFoundError:
        return None


def receipt(path: str) -> Record | None:
    """The record of the file, if it was built in this folder and is unchanged."""
    record = load(RECEIPTS / f"{path}.json")
    return record if record and record["sha256"] == digest(path) else None


def published() -> dict[str, Record]:
    """The records in provenance.json, each with its versions and platform."""
    document = load(PROVENANCE)
    machine = {key: document.get(key) for key in MACHINE}
    return {path: machine | record for path, record in document.get("outputs", {}).items()}


def land(plan: Record, files: dict[str, Path]) -> None:
    """Record a job's outputs, then move each from where it was written."""
    machine = {key: plan[key] for key in MACHINE}
    new = {
        path: {"sha256": digest(file), "settings": plan["outputs"].get(path, {})} | machine
        for path, file in files.items()
    }
    with _turn():
        for path, record in new.items():
            save(RECEIPTS / f"{path}.json", json.dumps(record))
        if any(map(is_cited, new)):
            _publish(plan, new)
        for path, file in files.items():
            shutil.move(file, path)


def publish(plan: Record) -> None:
    """Bring provenance.json up to date with the files on disk."""
    with _turn():
        _publish(plan, {})


def _publish(plan: Record, new: dict[str, Record]) -> None:
    """Rewrite the file from the `new` records, and from the old ones that still hold."""
    before, earlier = load(PROVENANCE), published()
    outputs = {}
    for path in sorted(filter(is_cited, {*plan["outputs"], *earlier})):
        if path in new:
            outputs[path] = new[path]
        elif sha256 := digest(path):
            known = [r for r in (earlier.get(path), receipt(path)) if r and r["sha256"] == sha256]
            unknown = {"sha256": sha256, "settings": None} | dict.fromkeys(MACHINE)
            outputs[path] = next((r for r in known if r["settings"] is not None), unknown)

    for record in outputs.values():
        for key in MACHINE:
            if record[key] == plan[key]:
                del record[key]
    document = {key: plan[key] for key in HEADER}
    document["exceptions"] = [
        path
        for path, record in outputs.items()
        if record != {"sha256": record["sha256"], "settings": plan["outputs"].get(path, {})}
    ]
    # A file without `outputs` is all that is known of the results that came with it.
    inherited = before.get("inherited") if "outputs" in before else before
    if inherited and any(record["settings"] is None for record in outputs.values()):
        document["inherited"] = inherited

    opening = json.dumps(document, indent=1).removesuffix("\n}")
    lines = (f"  {json.dumps(p)}: {json.dumps(r, sort_keys=True)}" for p, r in outputs.items())
    save(PROVENANCE, opening + ',\n "outputs": {\n' + ",\n".join(lines) + "\n }\n}\n")


def load(path: Path) -> Record:
    """A JSON object. A missing or broken file is an empty one, which vouches for nothing."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def save(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    for folder in (RECEIPTS, path.parent):
        folder.mkdir(parents=True, exist_ok=True)
    draft = RECEIPTS / f"{os.urandom(8).hex()}.draft"
    draft.write_text(text, encoding="utf-8")
    shutil.move(draft, path)


@contextmanager
def _turn() -> Iterator[None]:
    """Let one job at a time rewrite provenance.json."""
    RECEIPTS.mkdir(parents=True, exist_ok=True)
    with (RECEIPTS / "lock").open("w") as lock:
        # Without locks a record can be lost. The next job to end restores it from its receipt.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
