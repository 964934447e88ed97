"""The recursion of `loss/_recursion.py` as machine code.

`window` chooses the levels to visit and judges the result. `sweep` is the pass over those levels.
`lanes` is the same pass for few phases, which `unrolling` turns into straight-line code.
"""
