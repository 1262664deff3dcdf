"""The data that the other packages pass around: runs, signals, vehicles, results and traces."""
