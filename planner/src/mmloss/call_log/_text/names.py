"""What the name of a column says about it. The words are in vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files

from mmloss._planner import units

_VOCABULARY = tomllib.loads(files("mmloss.call_log").joinpath("vocabulary.toml").read_text("utf-8"))
_PATTERNS = {
    topic: re.compile(rf"\b(?:{'|'.join(entries.split()).replace('_', ' ')})\b")
    for topic, entries in _VOCABULARY["words"].items()
}
_LOOKS = {look: re.compile(pattern) for look, pattern in _VOCABULARY["looks"].items()}
_JOINTS = re.compile("|".join(_VOCABULARY["joints"]))
_UNIT_WORDS = {"nights": "day", "minuten": "min", "sekunden": "s"}
PROGRAM_LOGS = _VOCABULARY["program_logs"]
LENGTHS = ("whole", "handling", "work", "wait")
COUNTS = ("count", "offered", "served", "lost", "forecast")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = _JOINTS.sub(" ", re.sub(r"^column \d+", "", bare))
    return tuple(re.findall(r"[^\W\d_]+", spaced.lower()))


def says(name: str, *topics: str) -> bool:
    text = " ".join(words(name))
    return any(_PATTERNS[topic].search(text) for topic in topics)


def looks_like(text: str, *looks: str) -> bool:
    return any(_LOOKS[look].fullmatch(text) for look in looks)


def weekday(text: str) -> int | None:
    """The day that a text such as "Tue" names, with Monday as 0."""
    bare = unicodedata.normalize("NFKC", text).lower().removesuffix(".")
    found = (k for k, pattern in enumerate(_VOCABULARY["weekdays"]) if re.fullmatch(pattern, bare))
    return next(found, None)


def key(name: str) -> str:
    """A name without its letter case, padding and kind of word separator."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def unit(name: str) -> float | None:
    """The seconds in the unit that ends a name, as in "Duration (min)" or "talk_ms"."""
    last = ([word for word in words(name) if word != "used"] or [""])[-1]
    if ":" in name or last in ("d", "day"):
        return None
    return units.seconds(_UNIT_WORDS.get(last, last))


def is_duration(name: str) -> bool:
    if says(name, "not_held"):
        return False
    if says(name, "whole"):
        return True
    if says(name, "start", "end", "gap", "id") or "%" in name:
        return False
    return _is_time_of_something(name) or _is_length_and_no_count(name)


def _is_time_of_something(name: str) -> bool:
    """As "menu time" and "backup (min)" are, but not "local time"."""
    others = [w for w in words(name) if not (says(w, "time", "filler") or units.seconds(w))]
    return bool(others) and ("time" in words(name) or unit(name) is not None)


def _is_length_and_no_count(name: str) -> bool:
    if says(name, "count") and not says(name, "mean"):
        return False
    return says(name, *LENGTHS) and not says(words(name)[-1], "label", "lost")


def ends_in_label(name: str) -> bool:
    """As "service level" and "calls in queue" do, whatever their other words say."""
    last = (words(name) or ("",))[-1]
    return says(last, "label") and not (last in ("number", "nr", "no") and says(name, "count"))


def is_blank(name: str) -> bool:
    """Whether the name says nothing at all, as "column 2" or "b"."""
    return len("".join(words(name))) <= 1
