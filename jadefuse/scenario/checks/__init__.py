"""What must hold across several keys."""
