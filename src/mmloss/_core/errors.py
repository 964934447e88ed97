"""The errors that several modules raise. Both are ValueErrors, as is every refusal."""


class ConvergenceError(ValueError):
    """A numerical method could not reach its stated accuracy on this input.

    Every module raises this one class, which is public as `mmloss.inversion.ConvergenceError`.
    """


class UnstableError(ValueError):
    """The queue grows without bound, so it has no steady state."""
