"""The second layer: what the columns mean.

`arrivals` finds the time of each row. If a row is an interval, `reports` finds its count and
handling time; if it is a call, `calls` finds its holding time, `service` takes out the wait, and
`legs` merges the rows of one call. `checks` warns of what is absurd. All work on a `sheet.Sheet`.
"""
