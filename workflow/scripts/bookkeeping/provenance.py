"""results/provenance.json, with an entry for each result. docs/pipeline.md has its format."""

import json
import shutil
from pathlib import Path

from bookkeeping import receipts
from bookkeeping.plan import Plan
from bookkeeping.receipts import FOLDERS, MACHINE, PROVENANCE, RECEIPTS, Record

NOT_CITED = ("results/cache/", "results/report.pdf", str(PROVENANCE))


def publish(plan: Plan) -> None:
    """Bring the file up to date. It is replaced whole or not at all."""
    if not is_current(plan):
        draft = RECEIPTS / "provenance.draft"
        for folder in (RECEIPTS, PROVENANCE.parent):
            folder.mkdir(parents=True, exist_ok=True)
        draft.write_text(_text(_document(plan)), encoding="utf-8")
        shutil.move(draft, PROVENANCE)


def is_current(plan: Plan) -> bool:
    return receipts.load(PROVENANCE) == _document(plan)


def _document(plan: Plan) -> Record:
    published = receipts.load(PROVENANCE)
    outputs = {path: receipts.entry(path, published) for path in _results()}
    machine = _last_machine(list(outputs))
    for entry in outputs.values():
        for key in MACHINE:
            if entry[key] == machine[key]:
                del entry[key]

    def is_described(path: str) -> bool:
        entry = outputs[path]
        is_known = entry["settings"] is not None and entry.keys().isdisjoint(MACHINE)
        return is_known and entry["settings"] == plan.settings(path)

    document = machine | {
        "seed": plan.config["mandjes"]["validation"]["seed"],
        "configuration": receipts.plain(plan.config),
        "exceptions": [path for path in outputs if not is_described(path)],
    }
    # A record without `outputs` is all that is known of the results that came with it.
    inherited = published.get("inherited") if "outputs" in published else published
    if inherited and any(entry["settings"] is None for entry in outputs.values()):
        document["inherited"] = inherited
    return document | {"outputs": outputs}


def _results() -> list[str]:
    files = (path for folder in FOLDERS for path in Path(folder).rglob("[!.]*") if path.is_file())
    return sorted(str(path) for path in files if not str(path).startswith(NOT_CITED))


def _last_machine(paths: list[str]) -> Record:
    """That of the last job. Under --use-conda or on a cluster, it is not Snakemake's own."""
    made_here = filter(receipts.read, paths)
    last = max(made_here, key=lambda path: receipts.place(path).stat().st_mtime_ns, default=None)
    return {key: receipts.read(last)[key] for key in MACHINE} if last else receipts.machine()


def _text(document: Record) -> str:
    """JSON with one line for each output, so that a diff shows which have changed."""
    header = {key: value for key, value in document.items() if key != "outputs"}
    opening = json.dumps(header, indent=1).removesuffix("\n}")
    lines = (
        f"  {json.dumps(path)}: {json.dumps(entry, sort_keys=True)}"
        for path, entry in document["outputs"].items()
    )
    return opening + ',\n "outputs": {\n' + ",\n".join(lines) + "\n }\n}\n"
