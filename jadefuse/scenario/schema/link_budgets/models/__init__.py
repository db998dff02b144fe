"""One module for each link budget, with its keys. The equations are in `physics/`.

The module's name is the key under `snr_db`, and its `MODEL` is a subclass of `LinkBudget`.
Every module here is imported at start-up, so it imports SciPy only inside its functions.
"""
