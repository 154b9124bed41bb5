"""Any market's prices, from CSV files that the settings describe. Start at ``reader``."""
