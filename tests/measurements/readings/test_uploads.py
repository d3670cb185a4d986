import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.spreadsheets import sample, xlsx

WORKBOOK = xlsx(Data=[["Date", "SSVI"], ["2026-03-13", 95], ["2026-03-14", 96], ["2026-03-15", 97]])


@pytest.fixture
def path(sqlite_client):
    sqlite_client.ok("PUT", "/v1/plants/uploads", {})
    return "/v1/plants/uploads/ssvi-readings?dry_run=true"


@pytest.mark.parametrize("data", [sample("readings-plain.csv"), WORKBOOK], ids=["csv", "xlsx"])
@pytest.mark.parametrize("declared", ["application/json", "text/plain", "multipart/form-data"])
def test_a_file_is_known_by_its_content(sqlite_client, path, data, declared):
    as_body = sqlite_client.post(path, content=data, headers={"Content-Type": declared})
    as_form = sqlite_client.post(path, files={"any": ("readings.pdf", data, declared)})
    assert as_body.json()["inserted"] == as_form.json()["inserted"] == 3


def test_a_form_with_more_than_the_file_or_less_is_refused(sqlite_client, path):
    files = {"file": ("a.csv", sample("readings-plain.csv"))}
    assert "URL" in sqlite_client.post(path, files=files, data={"index": "dsvi"}).json()["detail"]
    cut = sqlite_client.build_request("POST", path, files=files).read()[:-45]
    assert "cut short" in sqlite_client.post(path, content=cut).json()["detail"]


def test_a_body_past_the_limit_is_refused_before_it_is_sent(sqlite_service, path):
    with socket.create_connection(("127.0.0.1", sqlite_service.port), timeout=30) as connection:
        head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {2**30}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_imports_and_posts_that_bring_the_same_readings_store_each_once(client, plant):
    url, seconds = f"{plant}/ssvi-readings", range(1_700_000_000, 1_700_020_000)
    file = "time,ssvi\n" + "".join(f"{second},95\n" for second in seconds)
    with ThreadPoolExecutor(2) as pool:
        imports = [pool.submit(client.post, url, content=file) for _ in range(2)]
        posts = []
        while not all(each.done() for each in imports):
            second = seconds[len(posts) * 997 % len(seconds)]
            posts.append(client.post(url, json={"measured_at": second, "ssvi_ml_g": 95}))
    replies = [*posts, *(each.result() for each in imports)]
    assert {reply.status_code for reply in replies} == {200}
    assert sum(reply.json()["inserted"] for reply in replies) == len(seconds)
    assert client.ok("GET", f"{url}/series")["count"] == len(seconds)
