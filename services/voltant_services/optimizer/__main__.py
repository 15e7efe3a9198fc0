from contextlib import closing

from msgspec.structs import replace

from voltant.solver.options import cores
from voltant.solver.planner import Planner
from voltant_services.optimizer.loop import Optimizer
from voltant_services.runtime.process import Process, run_process


def serve(process: Process) -> None:
    search = process.settings.search
    # One core is left for the other processes.
    options = replace(search.options(), threads=search.threads or max(1, cores() - 1))
    if search.cluster:
        from voltant_services.cluster.planner import ClusterPlanner

        with closing(ClusterPlanner(options, search.cluster, tell=process.log.info)) as planner:
            Optimizer(process, planner).serve()
    else:
        Optimizer(process, Planner(options)).serve()


if __name__ == "__main__":
    run_process("optimizer", serve)
