"""What the name of a column says about it."""

import re

from mmloss import _units

START = "start started starts begin beginning arrival arrivals arrived arrive starttime beginn"
TIME = (
    "time times timestamp datetime date calldate ts t epoch unix when interval period created "
    "received entry datum zeit uhrzeit tijd heure hora fecha"
)
END = "end ended endtime stop stopped finish finished hangup disconnect disconnected exit ende"
WHOLE = "duration dur holding length dauer duur durée duree duración duracion"
PART = "talk talktime hold wait waiting queue ring handle handling aht service wrap billsec elapsed"
COUNT = "calls count counts arrivals volume offered ncalls n anzahl anrufe aantal appels llamadas"
GAP = "gap gaps inter interarrival interarrivals iat"
LABEL = (
    "id no nr number phone caller callee ani dnis agent ext extension code type line trunk index "
    "row priority account customer cost price charge status year month week weekday zip"
)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", " ", name).lower())


def says(name: str, *kinds: str) -> bool:
    return not set(words(name)).isdisjoint(" ".join(kinds).split())


def key(name: str) -> str:
    """A name without its letter case, padding and kind of word separator."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def unit(name: str) -> float | None:
    """The seconds in the unit that ends a name, as in "Duration (min)" or "talk_ms"."""
    last = (words(name) or [""])[-1]
    if ":" in name or last in ("d", "day"):
        return None
    return _units.seconds(last)


def is_duration(name: str) -> bool:
    if says(name, WHOLE):
        return True
    if says(name, START, END, "id"):
        return False
    others = [w for w in words(name) if not says(w, TIME, "of day local utc stamp in since")]
    timed = says(name, "time") or unit(name) is not None
    return says(name, PART) or (timed and any(_units.seconds(w) is None for w in others))


def is_known(name: str) -> bool:
    return len(words(name)) <= 4 and says(name, START, TIME, END, WHOLE, PART, COUNT)
