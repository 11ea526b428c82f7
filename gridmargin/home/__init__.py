"""What a home holds: configuration, store, ledger, published tables and health."""
