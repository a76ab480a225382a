"""`cpmonitor run`: config, tailing, state and alert sinks. Internal."""
