"""A receipt says how a file was made: its hash, the settings behind it, and the versions.

Only the job that made a file writes its receipt, and a receipt counts only while its hash fits.
results/provenance.json gathers the receipts, and stands in for them in another clone.
"""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mmloss
from bookkeeping import dependencies

Record = dict[str, Any]

# Beside Snakemake's own notes on each job, so that neither outlives the other.
RECEIPTS = Path(".snakemake/receipts")
PROVENANCE = Path("results/provenance.json")
FOLDERS = ("figures/", "results/")
MACHINE = ("versions", "platform")
PACKAGES = ("llvmlite", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


def machine() -> Record:
    versions = {"mmloss": mmloss.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in PACKAGES}
    return {"versions": versions, "platform": f"{platform.system()} {platform.machine()}"}


def write(path: str, record: Record) -> None:
    place(path).parent.mkdir(parents=True, exist_ok=True)
    place(path).write_text(json.dumps({"sha256": digest(path)} | record), encoding="utf-8")


def read(path: str) -> Record:
    """The file's receipt, or nothing if it was not made here or has changed since."""
    receipt = load(place(path))
    return receipt if receipt.get("sha256") == digest(path) else {}


def place(path: str) -> Path:
    return RECEIPTS / f"{path.replace('../', '__/')}.json"


def entry(path: str, published: Record) -> Record:
    """What is known of a file: its receipt, or else its entry in the `published` record."""
    unknown = {"sha256": digest(path), "settings": None} | dict.fromkeys(MACHINE)
    earlier = published.get("outputs", {}).get(path, {})
    if receipt := read(path):
        return {key: receipt[key] for key in unknown}
    if earlier.get("sha256") == unknown["sha256"]:
        return {key: published.get(key) for key in MACHINE} | earlier
    return unknown


def own_settings(script: Path, params: Mapping, wildcards: Mapping, config: Record) -> Record:
    """A job's params and wildcards, and the whole configuration if its script reads that."""
    own = dict(params.items())
    if wildcards:
        own["wildcards"] = {name: [value] for name, value in wildcards.items()}
    if "snakemake.config" in dependencies.code(script):
        own["config"] = config
    return plain(own)


def merged(parts: Iterable[Record | None]) -> Record | None:
    """Settings by rule, for the rules that have any. The jobs of one rule pool their wildcards.

    None stands for an unknown origin. So it is the result if a part is None, or if two parts give
    one rule different params.
    """
    result: Record = {}
    for part in parts:
        if part is None:
            return None
        for rule, own in part.items():
            result.setdefault(rule, own)
            seen = result[rule]
            if own | {"wildcards": None} != seen | {"wildcards": None}:
                return None
            pooled = {
                name: sorted({*values, *seen["wildcards"][name]})
                for name, values in own.get("wildcards", {}).items()
            }
            result[rule] = own | {"wildcards": pooled} if pooled else own
    return {rule: own for rule, own in result.items() if own}


def digest(path: str | Path) -> str | None:
    """The SHA-256 of a file, or None if there is none. A folder's is that of its files'."""
    path = Path(path)
    if path.is_dir():
        hashes = {file.name: digest(file) for file in sorted(path.glob("[!.]*"))}
        return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def load(path: Path) -> Record:
    """A JSON object. A missing or broken file is an empty one, which vouches for nothing."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def plain(value: Any) -> Any:
    """As JSON holds it, with sorted keys, and infinity as in the configuration file."""
    text = json.dumps(value, sort_keys=True, default=str)
    return json.loads(text, parse_constant=lambda name: name.replace("Infinity", ".inf"))
