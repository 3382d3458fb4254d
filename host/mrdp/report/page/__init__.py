"""report.html: a run on one self-contained page."""

from mrdp.report.page.render import write_page

__all__ = ["write_page"]
