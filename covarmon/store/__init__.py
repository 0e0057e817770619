"""The only code that writes to DuckDB: migrations, results, publishing. Private to covarmon."""
