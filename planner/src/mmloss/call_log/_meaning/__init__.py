"""The second layer: what the columns mean.

A known layout says so itself: see `layouts`. Beyond that, each question has an ordered list of
rules. A rule looks at the file and gives a `verdict.Candidate` or nothing. `verdict.settle` holds
the candidates against each other, and reads, asks or refuses, in the words of evidence.toml.

    When is a row?                  `time_rules`; `arrivals` and `days` then read the times
    Is it a call or an interval?    `row_rules`
    A call: how long is it?         `length_rules`, from the columns that `lengths` sorts out;
                                    `holding` then reads them, and `checks` warns of the absurd
    A call: is it several rows?     `events`, and `legs`
    An interval: how many calls?    `reports`; and `handling`, for their mean length

`interpret` takes these steps in order, on a `sheet.Sheet`.
"""
