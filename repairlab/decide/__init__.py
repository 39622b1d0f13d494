"""Decisions: compare fleets, sweep a grid, and find the cheapest spares and repairers."""
