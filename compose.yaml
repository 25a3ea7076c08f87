# Set POSTGRES_PASSWORD and BPVALIDATE_HOSTS in .env, and put a TLS proxy in front: see docs/deployment.md.
x-bpvalidate: &bpvalidate
  build:
    context: .
    args:
      EXTRAS: ${BPVALIDATE_EXTRAS:-s3}
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    DATABASE_URL: postgres://bpvalidate:${POSTGRES_PASSWORD:?set it in .env}@postgres/bpvalidate
    REDIS_URL: redis://redis:6379/0
    BPVALIDATE_HTTPS: ${BPVALIDATE_HTTPS:-true}
  volumes: [data:/data]
  depends_on:
    web: { condition: service_healthy }
  healthcheck:
    test: [CMD, python, -m, bpvalidate.probe]
    interval: 30s
    start_period: 60s

services:
  web:
    <<: *bpvalidate
    command: [serve, --only, web, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/', timeout=20)"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *bpvalidate
    command: [serve, --only, worker]

  # Networks need BPVALIDATE_EXTRAS=s3,deep in .env: see docs/deep-models.md.
  trainer:
    <<: *bpvalidate
    command: [serve, --only, trainer]

  scheduler:
    <<: *bpvalidate
    command: [serve, --only, scheduler]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: bpvalidate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bpvalidate]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]  # jobs are rows in PostgreSQL, so Redis need keep nothing
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:
