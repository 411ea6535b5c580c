"""Speed and validation studies. Run `python -m benchmarks` for the speed table."""
