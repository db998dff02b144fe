"""The grid's estimate of its own error: the mass near each boundary, and its propagation.

It does not compare two meshes, which can agree and both be wrong. It is a first-order estimate and
not a proof. A constant that is marked *fitted* was chosen so that the estimate covers the true
error on the seeded families of `tests/grid_families.py`; the others follow from their formulas.
"""
