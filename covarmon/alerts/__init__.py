"""Rules, episode state, messages and delivery. Private to covarmon."""
