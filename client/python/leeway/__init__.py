"""The client of leeway, which finds the best control for a PDE whose coefficients are uncertain.

    result = leeway.solve("plate.yaml", overrides={"objective.l1": 0.01})
    print(result.summary.objective, result.control.max())

A problem is the path of a problem file, or a dict of the same shape. `Client` and `Job` give control over each step.
"""

import pkgutil as _pkgutil

from ._client import Client, solve
from ._errors import (AuthenticationError, Error, InvalidInputError, JobFailedError, JobNotFoundError, JobStateError,
                      LimitError, ProblemWarning, UnavailableError)
from ._job import Job
from ._records import Evaluation, Metrics, Summary
from ._result import Result

__all__ = [
    "solve", "Client", "Job", "Result", "Summary", "Metrics", "Evaluation",
    "Error", "AuthenticationError", "InvalidInputError", "JobFailedError", "JobNotFoundError", "JobStateError",
    "LimitError", "UnavailableError", "ProblemWarning",
]
# That of CMakeLists.txt, as a test checks. It is repeated so that this folder builds by itself.
__version__ = "0.2.0"

# Stubs that protoc generates are in leeway.v1, which this package must not hide.
__path__ = _pkgutil.extend_path(__path__, __name__)

# Tracebacks and pickles then have the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
