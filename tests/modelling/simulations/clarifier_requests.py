import json
from pathlib import Path

PATH = "/v1/simulations/clarifier"
EXAMPLES = Path(__file__).parents[3] / "examples"


def example(name):
    return json.loads((EXAMPLES / f"clarifier-{name}.json").read_text())


def constant_feed(flow, underflow, concentration):
    return {
        "time_h": [0],
        "flow_m3_h": [flow],
        "underflow_m3_h": [underflow],
        "concentration_g_l": [concentration],
    }
