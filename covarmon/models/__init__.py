"""Pure numerics on arrays. Private to covarmon."""
