"""How one design spreads: its worst-case points, its rates of failure, and the devices behind them."""
