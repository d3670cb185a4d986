import json
import secrets
from collections import defaultdict

import pytest


class Plant:
    def __init__(self, client, **settings):
        self.client, self.path = client, f"/v1/plants/p{secrets.token_hex(6)}"
        client.ok("PUT", self.path, settings)

    def post(self, body, route="measurements", status=200, **options):
        content = body if isinstance(body, bytes | str) else json.dumps(body)
        reply = self.client.post(f"{self.path}/{route}", content=content, params=options)
        assert reply.status_code == status, reply.text
        return reply.json()

    def refusal(self, body, route="measurements", **options):
        [first, *_] = self.post(body, route, 422, **options)["errors"]
        assert self.stored() == {}
        return first

    def listed(self, route, **options):
        items = self.client.get(f"{self.path}/{route}", params=options).json()["items"]
        return sorted(items, key=lambda item: item.get("measured_at") or item["tested_at"])

    def stored(self):
        """The good values to five digits, by quantity, or by `quantity@tank`."""
        values = defaultdict(list)
        for item in self.listed("measurements"):
            if item["quality"] == "good":
                name = item["quantity"] + (f"@{item['tank']}" if item["tank"] else "")
                values[name].append(float(f"{item['value']:.5g}"))
        return dict(values)


@pytest.fixture
def new_plant(sqlite_client):
    return lambda **settings: Plant(sqlite_client, **settings)


@pytest.fixture
def works(new_plant):
    return new_plant()
