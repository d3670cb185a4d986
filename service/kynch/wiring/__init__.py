"""Where the features are put together, into the API's process and the worker's."""
