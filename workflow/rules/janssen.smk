# Janssen, van Leeuwaarden and Sanders (2013): scaled control in the QED regime.

JANSSEN = config["janssen"]

figure("janssen_figure1", "drift.py", JANSSEN["drift"])
figure("janssen_figure2", "buffer.py", JANSSEN["buffer"])

# One job computes both tables.
ERLANG_A = [captioned(csv("janssen_table1")), captioned(csv("janssen_table1_limits"))]
compute("janssen_table1_data", "erlang_a.py", ERLANG_A, JANSSEN["erlang_a"])
typeset("janssen_table1")
typeset("janssen_table1_limits")

figure("janssen_orders", "orders.py", JANSSEN["orders"])
