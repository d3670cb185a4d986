"""What happens to a request before it reaches a route."""

import http.client
import json
import socket
from contextlib import closing, suppress

import pytest

from kynch.platform.http.protocol import MAX_HEAD_BYTES

HTTP2_OFFER = {
    "Connection": "Upgrade, HTTP2-Settings",
    "Upgrade": "h2c",
    "HTTP2-Settings": "AAMAAABkAAQCAAAAAAIAAAAA",
}


@pytest.fixture
def peer(sqlite_service):
    with socket.create_connection(("127.0.0.1", sqlite_service.port), timeout=60) as connection:
        yield connection


def reply_to(peer, request):
    with suppress(ConnectionError):
        peer.sendall(request)
    reply = http.client.HTTPResponse(peer)
    reply.begin()
    return reply.status, reply.read().decode()


def head_of_size(size):
    start, end = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nX-Padding: ", b"\r\n\r\n"
    return start + b"x" * (size - len(start) - len(end)) + end


def test_each_head_on_a_connection_may_reach_the_limit_and_no_more(peer):
    assert reply_to(peer, head_of_size(MAX_HEAD_BYTES))[0] == 200
    assert reply_to(peer, head_of_size(MAX_HEAD_BYTES))[0] == 200
    status, text = reply_to(peer, head_of_size(MAX_HEAD_BYTES + 1))
    assert (status, "larger than the limit" in text) == (400, True)


def test_a_head_that_trickles_in_is_cut_off(peer):
    peer.sendall(b"GET /healthz HTTP/1.1\r\nX-Slow: ")
    peer.settimeout(0.2)

    def is_closed():
        try:
            peer.sendall(b"x")
            return peer.recv(1) == b""
        except TimeoutError:
            return False
        except ConnectionError:
            return True

    assert any(is_closed() for _ in range(300))


@pytest.mark.parametrize("chunked", [False, True])
def test_a_request_that_offers_http2_keeps_its_body(sqlite_service, chunked):
    with closing(http.client.HTTPConnection("127.0.0.1", sqlite_service.port)) as connection:
        for name in ("First on the connection", "Second"):
            body = json.dumps({"name": name}).encode()
            body = iter([body[:5], body[5:]]) if chunked else body
            connection.request("PUT", "/v1/plants/java-client", body, HTTP2_OFFER)
            assert json.load(connection.getresponse())["name"] == name


def test_a_body_in_the_same_packet_as_the_offer_is_kept(peer):
    body = b'{"name": "At once"}'
    lines = ["PUT /v1/plants/java-client HTTP/1.1", "Host: localhost"]
    lines += [f"{name}: {value}" for name, value in HTTP2_OFFER.items()]
    head = "\r\n".join([*lines, f"Content-Length: {len(body)}", "", ""])
    assert json.loads(reply_to(peer, head.encode() + body)[1])["name"] == "At once"


@pytest.mark.parametrize("sent", [b"CONNECT localhost:1 HTTP/1.1\r\n\r\n", b"\x16\x03\x01hello"])
def test_what_is_no_plain_request_gets_400(peer, sent):
    assert reply_to(peer, sent)[0] == 400
