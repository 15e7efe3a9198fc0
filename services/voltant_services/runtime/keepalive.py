"""Noticing that the other end of a ZeroMQ connection has vanished, as a van does that drives out of coverage."""

import zmq

PROBE_SECONDS = 10
PROBES = 3


def keep_alive(socket: zmq.Socket[bytes]) -> None:
    """By TCP's own probes, which are enough for a socket that only receives.

    ZeroMQ's heartbeats must not be used on one: libzmq 4.3.5 aborts the process if a heartbeat falls due while the
    socket's inbound queue is full and its peer has hung up.
    """
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = PROBE_SECONDS
    socket.tcp_keepalive_intvl = PROBE_SECONDS
    socket.tcp_keepalive_cnt = PROBES
