"""Compile the report, and fail if anything runs off the page."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    snakemake: Any
    source = Path(snakemake.input[0])
    if not shutil.which("pdflatex"):
        sys.exit("The PDF needs pdflatex with booktabs: on Debian, texlive-latex-recommended.")
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "-no-shell-escape"]
    log = source.with_suffix(".log")
    for _ in range(3):  # the contents and the widths of long tables settle in later passes
        if subprocess.run([*command, f"-output-directory={source.parent}", source]).returncode:
            sys.exit(f"pdflatex failed: see {log}")
    if faults := re.findall("(?:Overfull|Missing character).*", log.read_text(encoding="latin-1")):
        sys.exit("\n".join([f"The report does not fit its pages: see {log}", *faults]))
    shutil.copyfile(source.with_suffix(".pdf"), snakemake.output[0])
