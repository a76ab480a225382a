"""Records -> alerts: the one step that `scan` and the daemon share. It does no I/O. Internal."""
