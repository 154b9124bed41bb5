"""From a station's lines to its gap-free minutes, with an account of every line."""
