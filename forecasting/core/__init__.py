"""The types that all computation shares: clock, distribution, variables, timeline, view and record."""
