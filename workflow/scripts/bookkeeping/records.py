"""Keep each output and the record of how it was made together.

A run has a plan: the configuration, and the settings that it gives each output. A job writes its
files aside, and they move into place only after their record is written. So whenever a run stops,
an output is either absent or recorded. A record holds its file's hash, and counts only while the
two match: that is how a checkout or an edit is noticed.

A record is kept twice. The folder's receipts say what was built here and by which code, and decide
what reruns. results/provenance.json travels with the results; docs/pipeline.md has its format.
"""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bookkeeping.plan import Plan

Record = dict[str, Any]

PROVENANCE = Path("results/provenance.json")
RECEIPTS = Path(".snakemake/receipts")
DRAFTS = Path("results/cache/drafts")
FOLDERS = ("figures/", "results/")
MACHINE = ("versions", "platform")


def is_cited(path: str) -> bool:
    """Whether provenance.json answers for this output."""
    others = ("results/cache/", "results/report.pdf", str(PROVENANCE))
    return path.startswith(FOLDERS) and not path.startswith(others)


def digest(path: str | Path) -> str | None:
    """The SHA-256 of a file, or None if there is none. A folder's is that of its files'."""
    path = Path(path)
    if path.is_dir():
        hashes = {file.name: digest(file) for file in sorted(path.glob("[!.]*"))}
        return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def receipt(path: str) -> Record:
    """The record of the file as it was last built in this folder. Empty if it never was."""
    return load(_receipt_file(path))


def _receipt_file(path: str) -> Path:
    return RECEIPTS / f"{path.replace('../', '__/')}.json"


def published() -> dict[str, Record]:
    """The records in provenance.json, each with its versions and platform."""
    document = load(PROVENANCE)
    machine = {key: document.get(key) for key in MACHINE}
    return {path: machine | record for path, record in document.get("outputs", {}).items()}


@contextmanager
def making(
    plan: "Plan", paths: list[str], in_place: Collection[str] = ()
) -> Iterator[dict[str, Path]]:
    """Yield where to write each output. If all goes well, record them and move them into place."""
    # The code is read first: an edit during the job must not pass for what has run.
    origins = {path: plan.origin(path) or {} for path in paths}
    DRAFTS.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=DRAFTS) as folder:
        drafts = {path: Path(path) for path in paths}
        for path in paths:
            if path.startswith(FOLDERS) and path not in in_place:
                drafts[path] = Path(os.path.relpath(folder), path)
                drafts[path].parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        # A job that spells out the name of its output has written it in place.
        files = {path: draft if draft.exists() else Path(path) for path, draft in drafts.items()}
        new = {path: {"sha256": digest(files[path])} | origins[path] for path in paths}
        with _turn():
            for path, record in new.items():
                save(_receipt_file(path), json.dumps(record | plan.machine))
            if any(map(is_cited, new)):
                _publish(plan, new)
            for path, file in files.items():
                shutil.move(file, path)
        # What a job has left beside its outputs, undeclared, is the user's.
        for file in filter(Path.is_file, list(Path(folder).rglob("*"))):
            file.relative_to(folder).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, file.relative_to(folder))


def publish(plan: "Plan") -> None:
    """Bring provenance.json up to date with the files on disk."""
    with _turn():
        _publish(plan, {})


def _publish(plan: "Plan", new: dict[str, Record]) -> None:
    """Rewrite the file from the `new` records, and from the old ones that still hold."""
    before, earlier = load(PROVENANCE), published()
    outputs = {}
    for path in sorted(filter(is_cited, {*plan.outputs, *earlier, *new})):
        if path in new:
            outputs[path] = new[path] | plan.machine
        elif sha256 := digest(path):
            outputs[path] = _record_of(path, sha256, earlier.get(path, {}))

    for record in outputs.values():
        record.pop("code", None)
        for key in MACHINE:
            if record[key] == plan.machine[key]:
                del record[key]
    document = dict(plan.header)
    document["exceptions"] = [
        path
        for path, record in outputs.items()
        if record != {"sha256": record["sha256"], "settings": plan.settings(path) or {}}
    ]
    # A file without `outputs` is all that is known of the results that came with it.
    inherited = before.get("inherited") if "outputs" in before else before
    if inherited and any(record["settings"] is None for record in outputs.values()):
        document["inherited"] = inherited

    opening = json.dumps(document, indent=1).removesuffix("\n}")
    lines = (f"  {json.dumps(p)}: {json.dumps(r, sort_keys=True)}" for p, r in outputs.items())
    save(PROVENANCE, opening + ',\n "outputs": {\n' + ",\n".join(lines) + "\n }\n}\n")


def _record_of(path: str, sha256: str, earlier: Record) -> Record:
    """The earlier entry if it fits the file, or else its receipt, or else one of unknown origin."""
    if earlier.get("sha256") == sha256 and earlier["settings"] is not None:
        return earlier
    record = receipt(path)
    if record.get("sha256") == sha256:
        return record
    return {"sha256": sha256, "settings": None} | dict.fromkeys(MACHINE)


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
