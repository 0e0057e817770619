"""Indices, the ΔCoVaR network and communities, on arrays. Private to covarmon."""
