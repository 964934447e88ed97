"""Logs of calls, or of counts of calls, read from CSV, TSV or xlsx and cut into stretches."""

from mmloss.call_log._doubt import AmbiguousLogError
from mmloss.call_log._log import Log, Stretch
from mmloss.call_log._read import read
from mmloss.call_log._summary import Summary, summarise

__all__ = ["AmbiguousLogError", "Log", "Stretch", "Summary", "read", "summarise"]
