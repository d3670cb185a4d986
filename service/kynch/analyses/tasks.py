from kynch.jobs.kinds import AnyJobKind

KINDS: list[AnyJobKind] = []
