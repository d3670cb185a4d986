"""What stands between the connector and the service, such as a proxy, can answer anything."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from kynch.connect.config import Kynch
from kynch.connect.outages import PeerError
from kynch.connect.service import Service


@pytest.fixture
def behind():
    """The service behind a proxy, whose `answer` maps the records posted to a status and a body."""

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            records = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status, body = proxy.answer(records)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    def behind(answer):
        proxy.answer = answer
        return service

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        service = Service(Kynch(url=f"http://127.0.0.1:{proxy.server_port}", plant="north"))
        yield behind
        service.close()
        proxy.shutdown()


@pytest.mark.parametrize("status", [200, 302, 401, 404, 413, 422, 429, 502])
def test_an_answer_that_is_not_about_the_values_never_releases_them(behind, status):
    with pytest.raises(PeerError):
        behind(lambda _: (status, "<html>Sign in</html>")).post(["1", "2"])


def test_a_request_that_is_refused_whole_is_split_until_the_fault_is_found(behind):
    stored = []

    def answer(records):
        if len(records) > 3 or 6 in records:
            return (413, "") if len(records) > 3 else (422, '{"detail": "Not six."}')
        stored.extend(records)
        return 200, '{"inserted": 1, "refused": []}'

    assert behind(answer).post([str(n) for n in range(10)]) == {6: "Not six."}
    assert stored == [0, 1, 2, 3, 4, 5, 7, 8, 9]
