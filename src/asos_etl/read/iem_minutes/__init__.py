"""The Iowa Environmental Mesonet's one-minute CSV. It is IEM's own parse of NCEI's lines."""
