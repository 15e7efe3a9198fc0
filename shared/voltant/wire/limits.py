"""What one message, and one second of messages, may hold."""

MAX_MESSAGE_BYTES = 64 * 1024
# A frame between the two sizes is refused with a reason. A larger one costs its sender the connection.
MAX_FRAME_BYTES = 1024 * 1024
MAX_BUFFERED_BYTES = 256 * 1024 * 1024  # in the broker, for all clients together
MAX_BROKER_GROWTH_BYTES = 384 * 1024 * 1024  # what it can reach before it notices, on a busy machine
MAX_NESTING = 8
MAX_ID_LENGTH = 200
MAX_NOTE_LENGTH = 1_000
MAX_COMMANDS_PER_SECOND = 2_000  # everything but telemetry
COMMAND_BURST = 20_000
MAX_READINGS_PER_SECOND = 6_000  # beyond this, readings wait in the broker
MAX_LOCKED_STOPS = 500
MAX_DAYS_OFF = 400
