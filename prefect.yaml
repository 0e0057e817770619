# For a Prefect server and worker of your own; `covarmon serve` needs none of this. See docs/operations.md.
# The monitor is the folder in the worker's COVARMON_DIR, or else the folder in which `prefect deploy --all` was run.
name: covarmon
prefect-version: 3.9.8

deployments:
  - name: daily
    description: Bring the monitor up to the latest close, and send its alerts.
    entrypoint: covarmon.flows.daily:daily
    schedules:
      # After the New York close. For another market, copy monitor.schedule and monitor.timezone from covarmon.toml.
      - cron: "30 18 * * 1-5"
        timezone: America/New_York
    work_pool:
      name: covarmon
