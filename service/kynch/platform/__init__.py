"""HTTP, storage, jobs, keys, backups, monitoring and processes. It knows nothing of sludge."""
