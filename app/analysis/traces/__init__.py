"""Questions of traceability: what was where, for how many hours, and under which certificate."""
