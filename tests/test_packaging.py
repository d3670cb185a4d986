import subprocess
import sys
import zipfile
from pathlib import Path

from tests.harness.site import Site

ROOT = Path(__file__).parents[1]


class InstalledSite(Site):
    @property
    def environment(self):
        return super().environment | {"PYTHONPATH": str(self.folder / "installed")}


def test_a_wheel_serves_with_its_own_migrations_demo_and_dashboard(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")

    with InstalledSite(tmp_path) as site:
        where = [sys.executable, "-c", "import kynch; print(kynch.__file__)"]
        assert str(tmp_path) in subprocess.check_output(where, env=site.environment, text=True)
        client = site.serve("--demo", workers=0).client
        assert client.ok("GET", "/v1/plants/demo-deinze/capacity")["max_inflow_m3_h"] > 0
        assert "<title>" in client.get("/").text
