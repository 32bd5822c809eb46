"""HTTP as other clients than ours speak it."""

import http.client
import json
from contextlib import closing

import pytest

from tests.api.examples import MM1
from tests.conftest import PATIENCE_SECONDS

OFFER = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}
BODY = json.dumps({"queue": MM1}).encode()


@pytest.fixture
def connection(client):
    address = client.base_url
    with closing(http.client.HTTPConnection(address.host, address.port, timeout=PATIENCE_SECONDS)) as opened:
        yield opened


@pytest.mark.parametrize("body", [BODY, [BODY[:9], BODY[9:]]], ids=["whole", "chunked"])
def test_an_offer_of_http2_changes_nothing(client, connection, body):
    expected = client.post("/v1/queues", json={"queue": MM1}).raise_for_status().json()
    for _ in range(2):
        connection.request("POST", "/v1/queues", body, OFFER | {"Content-Type": "application/json"})
        assert json.load(connection.getresponse()) == expected


def test_a_body_in_the_same_packet_as_the_offer_is_read(connection):
    head = "Connection: upgrade\r\nUpgrade: h2c\r\nContent-Type: application/json\r\n"
    connection.send(f"POST /v1/queues HTTP/1.1\r\n{head}Content-Length: {len(BODY)}\r\n\r\n".encode() + BODY)
    assert connection.sock.recv(12) == b"HTTP/1.1 200"


def test_a_request_for_a_tunnel_is_refused(connection):
    connection.request("CONNECT", f"{connection.host}:{connection.port}")
    assert json.load(connection.getresponse())["code"] == "malformed_body"
