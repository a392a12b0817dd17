"""Results in symbols. Each is derived once for a declaration, and checked at the values in use."""
