"""A small file system that a test can fill."""

import os
import resource
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path


class Disk:
    """A tmpfs where mounting is allowed, and otherwise a plain folder."""

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="kynch-disk-"))
        mount = ["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", self.folder]
        self.mounted = subprocess.run(mount, capture_output=True, check=False).returncode == 0
        self.folder.chmod(0o755)
        return self

    def __exit__(self, *_):
        if self.mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)
        subprocess.run(["rm", "-r", self.folder], check=True)

    @contextmanager
    def full(self):
        filler = self.folder / "filler"
        with filler.open("wb", buffering=0) as file:
            with suppress(OSError):
                os.posix_fallocate(file.fileno(), 0, _room(self.folder))
            file.seek(0, os.SEEK_END)
            with suppress(OSError):
                while _room(self.folder):
                    file.write(bytes(4096))
        try:
            yield
        finally:
            filler.unlink()


@contextmanager
def no_file_can_grow(process_ids):
    """What a full disk does to some processes, for where none can be mounted."""
    before = {each: resource.prlimit(each, resource.RLIMIT_FSIZE) for each in process_ids}
    for each, (_, hard) in before.items():
        resource.prlimit(each, resource.RLIMIT_FSIZE, (0, hard))
    try:
        yield
    finally:
        for each, limits in before.items():
            resource.prlimit(each, resource.RLIMIT_FSIZE, limits)


def _room(folder):
    usage = os.statvfs(folder)
    return usage.f_bavail * usage.f_frsize
