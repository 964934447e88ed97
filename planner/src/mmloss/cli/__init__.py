"""The command `mmloss`. Its flags are public, and its modules are not.

The solvers are reached as attributes of the package, so that `--help` does not load NumPy.
"""
