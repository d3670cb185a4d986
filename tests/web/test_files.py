import pytest


def test_the_page_allows_only_its_own_scripts(sqlite_client):
    reply = sqlite_client.get("/")
    rules = (rule.split(" ", 1) for rule in reply.headers["content-security-policy"].split("; "))
    policy = dict(rules)
    assert reply.headers["content-type"].startswith("text/html")
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"


@pytest.mark.parametrize(
    ("path", "caching"),
    [("/static/main.js", "no-cache"), ("/vendor/plotly.min.js", "public, max-age=604800")],
)
def test_a_script_is_sent_once(sqlite_client, path, caching):
    first = sqlite_client.get(path)
    again = sqlite_client.get(path, headers={"If-None-Match": first.headers["etag"]})
    assert first.headers["content-type"].startswith("text/javascript")
    assert (again.status_code, again.headers["cache-control"]) == (304, caching)


@pytest.mark.parametrize(
    "name", ["none.js", "shell", "%2e%2e/routes.py", "%00", "x" * 5000], ids=len
)
def test_nothing_but_the_files_is_served(sqlite_client, name):
    assert sqlite_client.get(f"/static/{name}").status_code == 404
