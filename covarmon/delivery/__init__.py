"""Destinations, routing, messages and sending. Private to covarmon."""
