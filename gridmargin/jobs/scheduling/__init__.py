"""What the DAGs call: which zones are due, their tries, and the watchdog."""
