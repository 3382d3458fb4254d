"""Price and PV feeds, without any I/O: what to request and when, and what a reply means.

The computer and a board both use this, and each adds its own HTTP client and storage. A feed is
defined by a file in `shared_spec/feeds`. Its values are spans, `(start, end, value)`, with times in
UTC minutes since 1970.
"""
