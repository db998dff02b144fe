"""What the site plan shows: coverage of the ground, and alarms along each route."""
