# For teams with Prefect workers. Install asos-bench where the workers run, set the work pool and the path below, and run
# `prefect deploy --all`. The raw and output folders in the settings file must be on storage that outlives a run.
name: asos-bench

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /srv/asos-bench

deployments:
  - name: daily
    description: Fetch new months, rebuild what changed, and cut a release if the data changed.
    entrypoint: asos_bench.flows:refresh
    parameters:
      config: asos-bench.toml
      release: true
    schedules:
      - cron: "0 6 * * *"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: asos-bench
