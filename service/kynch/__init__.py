"""Kynch: a REST service that tells a wastewater plant how its sludge settles."""

import sys

from kynch.released_names import ReleasedNames

sys.meta_path.insert(0, ReleasedNames())
