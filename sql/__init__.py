"""Numbered migrations, the public views and example queries."""
