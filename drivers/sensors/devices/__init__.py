"""The built-in drivers: one small codec for each device."""
