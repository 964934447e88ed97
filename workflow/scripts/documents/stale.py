"""Compare the committed results with a rebuild: stale.py CHECKOUT REBUILD. See `make fresh`.

CPUs round differently, so equal bytes are too much to ask. Words and whole numbers must be equal,
other numbers nearly so, and figures must draw the same picture.
"""

import hashlib
import json
import math
import re
import sys
import zlib
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np
from matplotlib.image import imread

FOLDERS = ("figures", "results")
NOT_COMMITTED = ("results/cache/", "results/report.pdf")

RELATIVE = 1e-8  # the CSV files have ten digits
# Differences of nearly equal numbers carry the rounding of those numbers, however small they are.
ABSOLUTE = {"results/janssen/orders.csv": 1e-13}
PDF_POINTS = 0.005  # of 1/72 inch
PIXEL_LEVELS = 8 / 255  # the shade of a pixel at the edge of a line

NUMBER = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)")
PDF_STREAM = re.compile(rb"\nstream\n(.*?)\nendstream", re.DOTALL)


def faults(checkout: Path, rebuild: Path) -> Iterator[str]:
    committed, rebuilt = results(checkout), results(rebuild)
    if not rebuilt:
        yield f"{rebuild} holds no results"
    for name in sorted(committed | rebuilt):
        if name not in committed:
            yield f"{name} is missing"
        elif name not in rebuilt:
            yield f"{name} is left over: no rule makes it"
        elif fault := difference(name, checkout / name, rebuild / name):
            yield f"{name} is stale: {fault}"


def results(root: Path) -> set[str]:
    files = (path for folder in FOLDERS for path in (root / folder).rglob("*") if path.is_file())
    names = (path.relative_to(root).as_posix() for path in files)
    return {name for name in names if not name.startswith(NOT_COMMITTED)}


def difference(name: str, old: Path, new: Path) -> str | None:
    try:
        if name == "results/provenance.json":
            return text_difference(record(old), record(new), exact=True)
        if old.read_bytes() == new.read_bytes():
            return None
        if old.suffix == ".png":
            return pixel_difference(old, new)
        if old.suffix == ".pdf":
            changed = text_difference(drawing(old), drawing(new), PDF_POINTS)
            return "it draws another picture" if changed else None
        texts = [path.read_text(encoding="utf-8") for path in (old, new)]
        if old.suffix == ".tex":  # rounded far above the noise, and the digits shown matter
            return text_difference(texts[0], texts[1], exact=True)
        return text_difference(texts[0], texts[1], ABSOLUTE.get(name, 0))
    except (OSError, SyntaxError, ValueError, KeyError, zlib.error) as error:
        return f"it cannot be read ({error})"


def text_difference(old: str, new: str, absolute: float = 0, exact: bool = False) -> str | None:
    lines = zip_longest(old.splitlines(), new.splitlines(), fillvalue="(the end of the file)")
    for number, (ours, theirs) in enumerate(lines, 1):
        if ours != theirs and (exact or not nearly_equal(ours, theirs, absolute)):
            return f"line {number}\n  committed: {ours}\n  rebuilt:   {theirs}"
    return None


def nearly_equal(old: str, new: str, absolute: float) -> bool:
    ours, theirs = NUMBER.split(old), NUMBER.split(new)  # words and numbers, in turn
    if ours[::2] != theirs[::2]:
        return False
    for a, b in zip(ours[1::2], theirs[1::2], strict=True):
        if a.isdigit() and b.isdigit() and a != b:
            return False
        if not math.isclose(float(a), float(b), rel_tol=RELATIVE, abs_tol=absolute):
            return False
    return True


def pixel_difference(old: Path, new: Path) -> str | None:
    ours, theirs = imread(old), imread(new)
    if ours.shape != theirs.shape:
        return "the picture has another size"
    changed = np.count_nonzero((np.abs(ours - theirs) > PIXEL_LEVELS).any(axis=-1))
    return f"{changed} pixels differ" if changed else None


def drawing(pdf: Path) -> str:
    """The drawing commands and fonts of a PDF file by Matplotlib, which compresses them all."""
    streams = PDF_STREAM.findall(pdf.read_bytes())
    # Lines are wrapped at a width, so one more digit can move a break.
    return "\n".join(word.decode("latin-1") for s in streams for word in zlib.decompress(s).split())


def record(provenance: Path) -> str:
    """The provenance, without what belongs to the machine. A hash need only fit its own file."""
    entries = json.loads(provenance.read_bytes())
    del entries["platform"], entries["versions"]["python"]
    for name, output in entries.get("outputs", {}).items():
        file = provenance.parents[1] / name
        actual = hashlib.sha256(file.read_bytes()).hexdigest() if file.exists() else None
        output["sha256"] = f"{'fits' if output['sha256'] == actual else 'does not fit'} {name}"
    return json.dumps(entries, indent=1)


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]), Path(sys.argv[2])))
    if found:
        sys.exit("\n".join([*found, "Run `snakemake --forceall`, look, and commit the results."]))
    print("The committed results are those of a rebuild.")
