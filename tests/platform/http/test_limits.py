"""Bodies past the limits, sent to an API process whose memory is capped."""

import http.client
import json
import resource
import sys
import threading
from contextlib import closing, suppress

import psutil
import pytest

from tests.harness.site import Site

MEBIBYTE = 1024 * 1024
HEADROOM = 300 * MEBIBYTE
READINGS = "/v1/plants/capped/ssvi-readings"
PATHS = [READINGS, "/v1/plants/capped/batch-tests", "/v1/simulations/batch"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("capped"), upload_patience_seconds=0.5) as site:
        server = site.serve(workers=0)
        server.client.ok("PUT", "/v1/plants/capped", {})
        if sys.platform == "linux":
            process = psutil.Process(server.popen.pid)
            cap = process.memory_info().data + HEADROOM
            process.rlimit(resource.RLIMIT_DATA, (cap, cap))
        yield server


def open_post(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.putrequest("POST", path)
    for name, value in {"Content_Type": "application/json", **headers}.items():
        connection.putheader(name.replace("_", "-"), value)
    connection.endheaders()
    return closing(connection)


def problem(connection):
    reply = connection.getresponse()
    assert reply.getheader("Content-Type") == "application/problem+json"
    return json.load(reply)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("make_body", "status", "cause"),
    [
        (lambda: b"[" * 5000 + b"]" * 5000, 422, "nested deeper"),
        (lambda: b'{"a":' * 5000 + b"1" + b"}" * 5000, 422, "nested deeper"),
        (lambda: b"[" * 5_000_000, 413, "limit"),
        (lambda: b"[" + b"{}," * 5_000_000 + b"{}]", 413, "limit"),
        (lambda: b'{"times_min":[' + b"1," * 5_000_000 + b"1]}", 413, "limit"),
        (lambda: b'{"times_min":[' + b'"",' * 1_000_000 + b"1]}", 422, ""),
        (lambda: json.dumps(dict.fromkeys(range(1_000_000))).encode(), 413, "limit"),
        (lambda: b"[" + b"{}," * 200_000 + b"{}]", (413, 422), ""),
        (lambda: b'{"concentration_g_l": ' + b"9" * 100_000 + b"}", 422, ""),
        (lambda: b'{"label": "\\ud800"}', 422, ""),
    ],
    ids=[
        "deep arrays",
        "deep objects",
        "unclosed",
        "many objects",
        "many numbers",
        "many faults",
        "many fields",
        "many faulty objects",
        "long number",
        "half a character",
    ],
)
def test_a_document_past_a_limit_is_refused_briefly(server, path, make_body, status, cause):
    headers = {"Content-Type": "application/json"}
    reply = server.client.post(path, content=make_body(), headers=headers)
    assert reply.status_code in (status if isinstance(status, tuple) else [status])
    assert cause in reply.json()["detail"]
    assert len(reply.content) < 50_000


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e999"])
def test_a_number_that_is_not_finite_is_refused_by_its_place(server, number):
    body = f'{{"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": {number}}}'
    reply = server.client.post(READINGS, content=body)
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, "/ssvi_ml_g")


@pytest.mark.parametrize("path", PATHS)
def test_an_oversized_body_is_refused_before_it_is_sent(server, path):
    with open_post(server, path, Content_Length=str(10_000 * MEBIBYTE)) as connection:
        assert "128 MiB" in problem(connection)["detail"]


@pytest.mark.parametrize("path", PATHS)
def test_an_endless_body_is_cut_off(server, path):
    chunk = b"%x\r\n%s\r\n" % (MEBIBYTE, b" " * MEBIBYTE)
    with open_post(server, path, Transfer_Encoding="chunked") as connection:
        with suppress(ConnectionError):
            for _ in range(130):
                connection.send(chunk)
        assert problem(connection)["status"] == 413


@pytest.mark.parametrize("path", PATHS)
def test_a_trickling_body_is_refused(server, path):
    answered = threading.Event()
    with open_post(server, path, Content_Length="100000") as connection:

        def trickle(peer=connection.sock):
            with suppress(OSError):
                while not answered.wait(0.1):
                    peer.send(b" ")

        threading.Thread(target=trickle).start()
        try:
            assert problem(connection)["status"] == 408
        finally:
            answered.set()
