"""How large a line's buffers should be."""
