"""What every study writes with: formats, plots and pages, and a scenario in words."""
