"""The errors that several modules raise. Both are ValueErrors, as is every refusal."""


class ConvergenceError(ValueError):
    """A numerical method could not reach its stated accuracy on this input."""


class UnstableError(ValueError):
    """The queue grows without bound."""
