"""The HTTP service and its store. It loads no solver."""
