"""Pure: who fell, who is weak, who matters, and which links stand clear of noise. Private to covarmon."""
