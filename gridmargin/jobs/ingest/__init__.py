"""Checks incoming data and stores it: files, feeds, supply schedules and the simulator."""
