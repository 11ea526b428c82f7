# Airflow with Celery workers, PostgreSQL, Redis, MLflow and the pages. See docs/guides/cluster.md.
# The five secrets have no default. They go into URLs, so use letters and digits only.
name: gridmargin

x-gridmargin: &gridmargin
  image: gridmargin:0.2.0
  pull_policy: never
  init: true
  restart: unless-stopped
  volumes: [data:/data]

x-environment: &environment
  GRIDMARGIN_HOME: /data/home
  GRIDMARGIN_DATABASE_URL: ${GRIDMARGIN_DATABASE_URL:-}
  GRIDMARGIN_ALERT_URLS: ${GRIDMARGIN_ALERT_URLS:-}
  GRIDMARGIN_MORNING_URLS: ${GRIDMARGIN_MORNING_URLS:-}
  GRIDMARGIN_URL: ${GRIDMARGIN_URL:-http://127.0.0.1:8000}
  GRIDMARGIN_BATCH_SIZE: ${GRIDMARGIN_BATCH_SIZE:-10}
  GRIDMARGIN_BACKGROUND_TASKS: ${GRIDMARGIN_BACKGROUND_TASKS:-1}
  # The watchdog runs in the scheduler, so that it alerts when Redis or every worker is down.
  GRIDMARGIN_WATCHDOG_EXECUTOR: LocalExecutor
  GRIDMARGIN_WATCHDOG_POOL: gridmargin_watchdog
  MLFLOW_TRACKING_URI: http://mlflow:5000
  MLFLOW_DISABLE_TELEMETRY: "true"
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor,LocalExecutor
  AIRFLOW__CORE__PARALLELISM: ${GRIDMARGIN_TASKS:-16}
  AIRFLOW__CORE__MAX_ACTIVE_TASKS_PER_DAG: ${GRIDMARGIN_TASKS:-16}
  AIRFLOW__CORE__MAX_MAP_LENGTH: "20000"
  AIRFLOW__CORE__DAGS_FOLDER: /opt/gridmargin/dags
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
  AIRFLOW__CORE__LOAD_EXAMPLES: "false"
  AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "180"
  AIRFLOW__CORE__HOSTNAME_CALLABLE: socket.gethostname
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /data/passwords.json
  AIRFLOW__API__BASE_URL: http://127.0.0.1:8080
  AIRFLOW__API__SECRET_KEY: ${AIRFLOW_SECRET:?set it in docker/.env}
  AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_SECRET:?set it in docker/.env}
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://gridmargin:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/airflow
  AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://gridmargin:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/airflow
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?set it in docker/.env}@redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: ${GRIDMARGIN_WORKER_TASKS:-2}
  AIRFLOW__CELERY__OPERATION_TIMEOUT: "30"
  AIRFLOW__CELERY__SYNC_PARALLELISM: "1"
  # Logs are read from the shared volume, so no service runs a log server.
  AIRFLOW__LOGGING__BASE_LOG_FOLDER: /data/logs
  # How soon the zones of a worker that has died go to another.
  AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "60"
  AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME: "2"
  AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "120"
  AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT: "240"
  AIRFLOW__DAG_PROCESSOR__STALE_DAG_THRESHOLD: "240"
  AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "30"

x-airflow: &airflow
  <<: *gridmargin
  environment: *environment
  # Your sources' credentials.
  env_file: [{ path: sources.env, required: false }]

x-patience: &patience
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 120s

services:
  postgres:
    image: postgres:15.13-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: gridmargin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      POSTGRES_DB: airflow
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      <<: *patience
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, gridmargin, --dbname, airflow]

  redis:
    image: redis:7.0.15-bookworm
    restart: unless-stopped
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in docker/.env}
    command: [sh, -c, 'exec redis-server --bind 0.0.0.0 --port 6379 --save "" --requirepass "$$REDISCLI_AUTH"']
    healthcheck:
      <<: *patience
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]

  mlflow:
    <<: *gridmargin
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg://gridmargin:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/mlflow
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
      # Behind a proxy, set this and MLFLOW_SERVER_ALLOWED_HOSTS in docker/.env.
      MLFLOW_SERVER_CORS_ALLOWED_ORIGINS: ${MLFLOW_SERVER_CORS_ALLOWED_ORIGINS:-}
      MLFLOW_DISABLE_TELEMETRY: "true"
      MLFLOW_MODEL_CATALOG_URI: ""
    command: >-
      mlflow server --host 0.0.0.0 --port 5000 --workers 1 --artifacts-destination /data/artifacts
      --allowed-hosts mlflow:5000,localhost:*,127.0.0.1:*,${MLFLOW_SERVER_ALLOWED_HOSTS:-}
    ports: ["127.0.0.1:5000:5000"]
    depends_on:
      postgres: { condition: service_healthy }
      init: { condition: service_completed_successfully }
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5000/health')"]

  pages:
    <<: *gridmargin
    environment:
      <<: *environment
      GRIDMARGIN_TOKEN: ${GRIDMARGIN_TOKEN:?set it in docker/.env}
    command: gridmargin serve --host 0.0.0.0 --port 8000
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  init:
    <<: *airflow
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build
    restart: "no"
    environment:
      <<: *environment
      AIRFLOW_PASSWORD: ${AIRFLOW_PASSWORD:?set it in docker/.env}
    command:
      - sh
      - -ec
      - |
        (umask 077 && printf '{"admin": "%s"}' "$$AIRFLOW_PASSWORD" > /data/passwords.json)
        airflow db migrate
        airflow pools set default_pool $$((AIRFLOW__CORE__PARALLELISM - 1)) "The day's work"
        airflow pools set gridmargin_watchdog 1 "Kept free for the deadline watchdog"
    depends_on:
      postgres: { condition: service_healthy }

  api-server:
    <<: *airflow
    command: airflow api-server --host 0.0.0.0 --port 8080
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      init: { condition: service_completed_successfully }
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/api/v2/monitor/health')"]

  dag-processor:
    <<: *airflow
    command: airflow dag-processor
    depends_on:
      init: { condition: service_completed_successfully }
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  worker:
    <<: *airflow
    command: airflow celery worker --skip-serve-logs
    deploy: { replicas: 2 }
    stop_grace_period: 2m
    depends_on:
      redis: { condition: service_healthy }
      api-server: { condition: service_healthy }
    healthcheck:
      <<: *patience
      test:
        - CMD-SHELL
        - >-
          celery --app airflow.providers.celery.executors.celery_executor.app
          inspect ping --timeout 15 --destination "celery@$$HOSTNAME"

  scheduler:
    <<: *airflow
    command: airflow scheduler --skip-serve-logs
    depends_on:
      redis: { condition: service_healthy }
      api-server: { condition: service_healthy }
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

volumes:
  data:
  postgres:
