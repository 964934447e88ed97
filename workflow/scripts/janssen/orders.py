"""Our figure: the errors of Theorem 4.3 against s, as printed and as corrected."""

import math
from collections.abc import Iterator
from typing import Any

from common import tidy
from janssen import variants
from mmloss import interpret_small_problems, qed


def rows(gamma: float, theta: float, servers: list[int]) -> Iterator[dict[str, Any]]:
    controls = {"global": qed.erlang_a(theta, "global"), "local": qed.erlang_a(theta, "local")}
    for kind, control in controls.items():
        forms = {
            "printed": variants.expand(gamma, theta, printed_h=True),
            "corrected_h": variants.expand(gamma, theta, printed_h=False),
        }
        if kind == "local":
            forms["corrected_h_and_k"] = qed.expand(gamma, control)
        for s in sorted(servers):
            exact = qed.solve(s, gamma, control)
            for form, expansion in forms.items():
                rejection = variants.two_terms(expansion.rejection, s) / math.sqrt(s)
                yield {
                    "control": kind,
                    "form": form,
                    "servers": s,
                    "delay_error": variants.two_terms(expansion.delay, s) - exact.delay,
                    "rejection_error": rejection - exact.rejection,
                }


if __name__ == "__main__":
    snakemake: Any
    interpret_small_problems()
    tidy.write(snakemake.output[0], rows(**snakemake.params))
