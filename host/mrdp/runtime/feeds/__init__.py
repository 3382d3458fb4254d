"""Price and PV feeds with no I/O: what to ask and when, and what a reply says.

A feed is a table from `shared_spec/feeds`. What it gives are spans, `(start, end, value)`, in
UTC minutes since 1970.
"""
