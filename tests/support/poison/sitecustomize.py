"""Makes the optimizer fail on orders with certain ids. A test puts this folder on the path of the run that it starts.

It lives here so that the product itself has no switch that fails.
"""

import os
import signal
import sys
from pathlib import Path


def poison():
    from voltant.dispatch import commands
    from voltant.dispatch.planning.repair import Repairer

    repair, apply = Repairer.repair, commands.apply

    def failing_repair(self, residual, *arguments, **options):
        names = residual.problem.order_by_id
        if "kills" in names:
            os.kill(os.getpid(), signal.SIGKILL)
        if "fails in planning" in names or Path(os.environ["POISON_SWITCH"]).exists():
            raise ZeroDivisionError("poisoned")
        return repair(self, residual, *arguments, **options)

    def failing_apply(day, event, now):
        apply(day, event, now)
        if getattr(event, "id", None) == "o1":
            raise KeyError("poisoned")

    Repairer.repair, commands.apply = failing_repair, failing_apply


if "voltant_services.optimizer" in sys.orig_argv:
    poison()
