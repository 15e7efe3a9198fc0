from voltant_services.optimizer.loop import Optimizer
from voltant_services.runtime.process import run_process

run_process("optimizer", lambda process: Optimizer(process).serve())
