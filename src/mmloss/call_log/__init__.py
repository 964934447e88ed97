"""Logs of calls, or of counts of calls, read from CSV, TSV or xlsx and cut into stretches."""

from mmloss.call_log._log import Log, Stretch
from mmloss.call_log._read import read

__all__ = ["Log", "Stretch", "read"]
