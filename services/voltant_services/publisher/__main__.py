from voltant_services.publisher.loop import Publisher
from voltant_services.runtime.process import run_process

run_process("publisher", lambda process: Publisher(process).serve())
