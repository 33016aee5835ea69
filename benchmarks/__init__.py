"""Speed and memory, as ratios to peers measured in the same run. Run with `make bench`."""
