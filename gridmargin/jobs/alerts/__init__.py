"""How every job tells the operator."""
