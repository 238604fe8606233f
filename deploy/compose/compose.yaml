# EGMlab on one machine, behind TLS. See docs/deployment.md.
name: egmlab

x-environment: &environment
  EGMLAB_URL: ${EGMLAB_URL:?Run ./make-env first}
  EGMLAB_SECRET_KEY: ${EGMLAB_SECRET_KEY:?}
  EGMLAB_MASTER_KEY: ${EGMLAB_MASTER_KEY:?}
  EGMLAB_METRICS_TOKEN: ${EGMLAB_METRICS_TOKEN:?}
  DATABASE_URL: postgres://egmlab:${DATABASE_PASSWORD:?}@postgres:5432/egmlab
  REDIS_URL: redis://:${REDIS_PASSWORD:?}@redis:6379/0

x-service: &service
  restart: unless-stopped
  logging: {driver: local}

x-egmlab: &egmlab
  <<: *service
  image: egmlab:cpu
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *environment
  env_file:
    - {path: settings.env, required: false} # any other setting
  volumes: ["files:/var/lib/egmlab/files"]
  depends_on:
    migrate: {condition: service_completed_successfully}

services:
  proxy:
    <<: *service
    image: caddy:2
    ports: ["80:80", "443:443"]
    environment:
      EGMLAB_URL: ${EGMLAB_URL:?}
      PROXY_TLS: ${PROXY_TLS:?}
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "./certificates:/certificates:ro", "proxy:/data"]
    networks: [front]
    depends_on:
      web: {condition: service_healthy}

  # The only one with the role that passes the policies. It also runs the operator's commands.
  migrate:
    <<: *egmlab
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    command: [migrate]
    restart: "no"
    environment:
      <<: *environment
      DATABASE_ADMIN_URL: postgres://egmlab_admin:${DATABASE_ADMIN_PASSWORD:?}@postgres:5432/egmlab
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}

  web:
    <<: *egmlab
    command: [web, --bind, "0.0.0.0:8000"]
    networks: [front, default]
    stop_grace_period: 35s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 2m

  worker:
    <<: *egmlab
    command: [worker, --queues, "${WORKER_QUEUES:-cpu,gpu}", --processes, "${WORKER_PROCESSES:-2}"]
    stop_grace_period: 2m

  gpu-worker:
    <<: *egmlab
    profiles: [gpu]
    image: egmlab:cuda
    build: {context: ../.., dockerfile: deploy/Dockerfile, args: {DEVICE: cuda}}
    command: [worker, --queues, gpu, --processes, "1"]
    stop_grace_period: 2m
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]

  scheduler:
    <<: *egmlab
    container_name: egmlab-scheduler # a name keeps it from being scaled
    command: [scheduler]

  postgres:
    <<: *service
    image: postgres:16
    command: [postgres, -c, shared_buffers=1GB, -c, max_wal_size=2GB]
    shm_size: 1gb
    environment:
      POSTGRES_INITDB_ARGS: --data-checksums
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?}
      DATABASE_ADMIN_PASSWORD: ${DATABASE_ADMIN_PASSWORD:?}
    volumes: ["../roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro", "postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1] # by TCP, which is off until the roles are made
      interval: 5s
      retries: 20

  # It keeps nothing on disk: the jobs table is the truth about work.
  redis:
    <<: *service
    image: redis:7
    command: [redis-server, --save, "", --maxmemory-policy, noeviction, --requirepass, "${REDIS_PASSWORD:?}"]

  # Each folder under /data is a bucket.
  s3:
    <<: *service
    profiles: [s3]
    image: versity/versitygw
    command: [--port, ":7070", posix, /data]
    environment:
      ROOT_ACCESS_KEY: egmlab
      ROOT_SECRET_KEY: ${S3_PASSWORD:?}
    volumes: ["s3:/data/egmlab"]

networks:
  front:

volumes:
  files:
  postgres:
  proxy:
  s3:
