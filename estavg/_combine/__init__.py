"""Average estimates that are already at hand: measurements, studies and forecasts."""
