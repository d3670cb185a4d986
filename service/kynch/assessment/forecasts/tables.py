import sqlalchemy as sa

TABLES: list[sa.Table] = []
