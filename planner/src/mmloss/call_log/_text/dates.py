"""Dates as days since 1970, and the order of day, month and year in a column of them."""

import numpy as np

from mmloss.call_log._doubt import Fault
from mmloss.call_log._text.cells import Column

ORDERS = ("dmy", "mdy", "ymd")
# Years outside this range are placeholders or slips, and count as unreadable.
FIRST_YEAR, LAST_YEAR = 1971, 2099
# A reading that takes the day for the year spreads a log over years, and far wider than the truth.
_ABOUT_A_YEAR = 360
_FAR_WIDER = 4
# A spreadsheet numbers its days from 1900. These numbers are known by their size: 1987 to 2064.
EARLIEST_SERIAL, LATEST_SERIAL = 32000, 60000
SERIAL_OF_1970 = 25569


def days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970, NaN for what is no date. Years of two digits run from 1969 to 2068."""
    year = year + np.select([year < 69, year < 100], [2000, 1900])
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + 1).astype("datetime64[D]").astype(np.int64)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid & (year >= FIRST_YEAR) & (year <= LAST_YEAR), first + day - 1, np.nan)


def of_serials(serials: np.ndarray) -> np.ndarray:
    valid = (serials > EARLIEST_SERIAL) & (serials < LATEST_SERIAL)
    return np.where(valid, serials - SERIAL_OF_1970, np.nan)


def in_order(fields: np.ndarray, order: str) -> np.ndarray:
    """The days that three rows of fields stand for, in an order such as "dmy"."""
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    return days(year, month, day)


def settle_order(column: Column, fields: np.ndarray, separated: bool) -> str | None:
    """The one order that the column allows, or None if it makes no difference.

    `fields` has a row for each of the three fields, and zeros for cells of other forms. Dates
    `separated` by marks, as in 16/03/26, seldom start with the year: that takes evidence.
    """
    _, rows = np.unique([10**6, 10**4, 1] @ fields, return_index=True)
    rows.sort()
    readings = {order: in_order(fields[:, rows], order) for order in ORDERS}
    orders = _likeliest(readings)
    if separated and orders != ["ymd"]:
        orders = [order for order in orders if order != "ymd"]
    if "ymd" not in orders:
        _refuse_mixed(column, rows, np.isfinite(readings["dmy"]), np.isfinite(readings["mdy"]))
    if len(orders) == 1:
        return orders[0]
    _refuse_doubtful(column, rows, readings, orders)
    return orders[0] if "ymd" in orders and np.isfinite(readings["ymd"]).any() else None


def _likeliest(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that make the most dates real, without spreading them over years."""
    real = {order: found[np.isfinite(found)] for order, found in readings.items()}
    most = max(map(len, real.values()))
    if not most:
        return list(readings)
    spans = {order: np.ptp(found) for order, found in real.items() if len(found) == most}
    widest = max(_ABOUT_A_YEAR, _FAR_WIDER * min(spans.values()))
    return [order for order, span in spans.items() if span <= widest]


def _refuse_mixed(column: Column, rows: np.ndarray, dmy: np.ndarray, mdy: np.ndarray) -> None:
    day_first, month_first = rows[dmy & ~mdy], rows[mdy & ~dmy]
    if len(day_first) and len(month_first):
        day, month = column.quote(day_first[0]), column.quote(month_first[0])
        raise Fault(
            f"the day comes first at {day} but the month at {month}", "order", names=["dmy", "mdy"]
        )


def _refuse_doubtful(
    column: Column, rows: np.ndarray, readings: dict[str, np.ndarray], orders: list[str]
) -> None:
    """Ask if the orders disagree on a date. The one that puts the dates closest is offered."""
    doubtful = np.ptp([np.nan_to_num(readings[order]) for order in orders], axis=0) > 0
    if not doubtful.any():
        return
    spans = {order: np.nanmax(readings[order]) - np.nanmin(readings[order]) for order in orders}
    closest = [order for order in orders if spans[order] == min(spans.values())]
    closest = ["ymd"] if "ymd" in closest else closest  # as is usual for dates without marks
    doubt = f"{column.quote(rows[doubtful.argmax()])}: the order of day, month and year is in doubt"
    offer = {"date_order": closest[0]} if len(closest) == 1 else {}
    raise Fault(doubt, "order", names=orders, offer=offer)
