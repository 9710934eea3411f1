"""Which plan is best. Internal: studies call it, and its names may change between releases."""
