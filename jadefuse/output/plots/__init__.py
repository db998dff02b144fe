"""What figures share. Only `canvas` can be imported without matplotlib."""
