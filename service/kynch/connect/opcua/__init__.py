"""The link to an OPC UA server. Only this package imports asyncua, which is optional."""
