"""The paper's studies and two more, over one house or many. See docs/reference/studies.md."""

from mrdp.studies.definition import Request
from mrdp.studies.run import STUDIES, Houses, Results, check_request, run_study
from mrdp.studies.show import show_results

__all__ = ["STUDIES", "Houses", "Request", "Results", "check_request", "run_study", "show_results"]
