"""How far the entries must move, each relative to its own size, before a cheaper cut exists."""
