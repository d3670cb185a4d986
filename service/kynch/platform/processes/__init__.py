"""The two kinds of process, the API and the worker, and how each starts and stops."""
