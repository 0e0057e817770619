# For a Prefect server and worker of your own; `covarmon serve` needs none of this. See docs/operations.md.
# Run `prefect deploy --all` in the monitor's folder, or with the folder in COVARMON_DIR. The deployment takes its name
# and schedule from covarmon.toml, so deploy again after changing monitor.schedule or monitor.timezone.
name: covarmon
prefect-version: 3.9.8

build:
  - covarmon.flows.deployment.describe:
      id: monitor

deployments:
  - name: "{{ monitor.name }}"
    description: "{{ monitor.description }}"
    entrypoint: covarmon.flows.daily:daily
    parameters:
      folder: "{{ monitor.folder }}"
    schedules:
      - cron: "{{ monitor.schedule }}"
        timezone: "{{ monitor.timezone }}"
    work_pool:
      name: covarmon
