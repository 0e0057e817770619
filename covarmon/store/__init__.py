"""All of covarmon's SQL: migrations, inputs, results, the outbox and publishing. Private to covarmon."""
