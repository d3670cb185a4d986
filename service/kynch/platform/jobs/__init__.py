"""Work that runs in a worker process.

The API only writes a job's row. Workers hand unfinished rows to DBOS, which `engine` alone imports.
"""
