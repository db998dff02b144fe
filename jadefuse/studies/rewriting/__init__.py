"""A scenario written back as YAML, with the user's comments and layout."""
