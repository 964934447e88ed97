# Abate and Whitt (1998): transient characteristics of the Erlang loss model.


def transient_table(name):
    """One script makes all the tables. It is told which, and the times if the table has any."""
    _, item = split(name)
    times = config["abate_whitt"]["times"]
    own = {"item": item, "times": times[item]} if item in times else {"item": item}
    table(name, "tables.py", without(config["abate_whitt"], "times") | own)


transient_table("abate_whitt_table1")
transient_table("abate_whitt_table2")
transient_table("abate_whitt_table3")
transient_table("abate_whitt_table4")
transient_table("abate_whitt_table5")
transient_table("abate_whitt_mean_passage_times")
