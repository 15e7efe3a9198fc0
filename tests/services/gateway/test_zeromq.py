"""The link to a Tesla server, by each kind of address."""

from contextlib import closing
from unittest.mock import Mock

import pytest
import zmq

from tests.support.live import PATIENCE, wait_for
from voltant_services.gateway.settings import Source
from voltant_services.gateway.zeromq import ZeroMqLink


@pytest.mark.parametrize(("bound", "named"), [("[::1]", "[::1]"), ("127.0.0.1", "localhost")])
def test_a_server_is_reached_over_ipv6_and_by_name(bound, named):
    packets = []
    with zmq.Context() as context, context.socket(zmq.XPUB) as server:
        server.ipv6 = ":" in bound
        try:
            port = server.bind_to_random_port(f"tcp://{bound}")
        except zmq.ZMQError:
            pytest.skip("this machine has no IPv6")
        source = Source("tesla", {"vin": "van"}, f"tcp://{named}:{port}")
        with closing(ZeroMqLink(source, packets.append, Mock())):
            assert server.poll(PATIENCE * 1000)  # the subscription
            server.send_multipart([b"fleet_V", b"record"])
            assert wait_for(lambda: packets)[0].body == b"record"
