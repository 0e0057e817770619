"""Pure: the rules and their episodes. Private to covarmon."""
