"""From bytes to a table to typed columns. Nothing here knows of fleets."""
