"""`python -m kynch.platform.monitoring.probe PORT` succeeds if the local service is ready.

It is a container's health check, so it imports next to nothing.
"""

import sys
from http.client import HTTPConnection, HTTPException


def probe(port: int) -> str | None:
    """Why the service is not ready, if it is not."""
    connection = HTTPConnection("127.0.0.1", port, timeout=8.0)
    try:
        connection.request("GET", "/readyz")
        reply = connection.getresponse()
        return None if reply.status == 200 else reply.read().decode()
    except (OSError, HTTPException) as error:
        return f"Kynch does not answer on port {port}: {error}"


if __name__ == "__main__":
    sys.exit(probe(int(sys.argv[1])))
