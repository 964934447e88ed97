"""What stops a reading: the `Fault` that a step raises, and the question that the caller gets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmloss.call_log._log import Log


class AmbiguousLogError(ValueError):
    """The file allows several readings, and the caller must choose.

    Attributes
    ----------
    question : str
        What is in doubt, with the candidate columns and some of their values.
    arguments : dict
        Arguments of `read` for the likeliest reading, to add to those that were given.
        Empty if nothing in the file favours one reading.
    log : Log or None
        That reading, if there is one.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mmloss import call_log
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "calls.csv")
    ...     _ = path.write_text("start,wait,talk\\n09:00:00,5,60\\n09:00:40,0,90\\n")
    ...     try:
    ...         call_log.read(path)
    ...     except call_log.AmbiguousLogError as doubt:
    ...         print(doubt.arguments)
    {'duration_columns': ['wait', 'talk']}
    """

    log: Log | None = None

    def __init__(self, question: str, **arguments: Any) -> None:
        super().__init__(question)
        self.question = question
        self.arguments = {name: value for name, value in arguments.items() if value is not None}

    def __str__(self) -> str:
        if not self.arguments:
            return self.question
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"{self.question}\nThe likeliest reading is given by {arguments}"


class Fault(ValueError):
    """A step of the reading cannot go on. The text says why, and suggests no option.

    `advice` names entries of advice.toml. They are tried on the file, with these `names` of columns
    or sheets, before the user hears of them. A fault is a question if it has an `offer`: the
    arguments of `read` for the likeliest answer, or none if nothing favours one. Otherwise it is a
    refusal.
    """

    def __init__(
        self,
        text: str,
        *advice: str,
        names: Sequence[str] = (),
        offer: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(text)
        self.advice, self.names, self.offer = advice, names, offer
