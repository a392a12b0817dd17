"""The outlook for every region as a table, charts and a situation report."""
