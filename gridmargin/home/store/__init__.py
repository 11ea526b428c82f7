"""A zone's append-only files: observations, ensembles, quarantine and the ledger."""
