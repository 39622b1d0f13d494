"""What every part shares: checks, limits, seeds, progress and display."""
