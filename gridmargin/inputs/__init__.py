"""Files and feeds into checked tables, and the simulator."""
