import re
from pathlib import Path

from kynch.settings import Settings

PAGE = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text()


def test_the_page_lists_every_setting_with_its_default():
    listed = dict(re.findall(r"^\| `KYNCH_(\w+)` \| `?([^`|]*?)`? ?\|", PAGE, re.MULTILINE))
    given = {name.lower(): default or None for name, default in listed.items()}
    assert given.keys() == Settings.model_fields.keys()
    assert Settings(**given).model_dump() == Settings.model_construct().model_dump()


def test_the_page_names_only_metrics_that_exist(sqlite_client):
    served = set(re.findall(r"^# TYPE (\w+)", sqlite_client.get("/metrics").text, re.MULTILINE))
    named = set(re.findall(r"^\| `(kynch_\w+)", PAGE, re.MULTILINE))
    assert named
    assert named <= served
