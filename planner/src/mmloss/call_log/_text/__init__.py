"""The first layer: what is written. It knows no calls, and chooses no column.

`table` makes columns of text out of a file, through `delimited`, `workbook` and `header`.
`cells` reads numbers and durations, and `names` the words in a column's name.
`times` makes instants out of a column, through `stamps`, `forms`, `dates` and `clock`.
"""
