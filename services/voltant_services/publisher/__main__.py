from voltant_services.publisher.gate import Gate
from voltant_services.runtime.process import run_process

run_process("publisher", lambda process: Gate(process).serve())
