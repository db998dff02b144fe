"""The stages' keys -> their stopping rules."""
