"""Roll-outs in words, tables, charts and a brief."""
