from voltant_services.broker.relay import Relay
from voltant_services.runtime.process import run_process

run_process("broker", lambda process: Relay(process).serve())
