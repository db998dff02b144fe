"""A report's figure and its panels. Begin with `figure`."""
