# docker compose up --build --scale worker=3
#
# Only the API is published, and only on loopback. Postgres and Redis are on a network that has no
# way in or out.

x-tightbound: &tightbound
  build: .
  init: true
  restart: unless-stopped
  networks: [backend]
  environment: &settings
    TIGHTBOUND_DATABASE_URL: postgresql://tightbound:${POSTGRES_PASSWORD:-tightbound}@postgres:5432/tightbound
    TIGHTBOUND_BROKER_URL: redis://redis:6379/0
    TIGHTBOUND_WORKERS: ${TIGHTBOUND_WORKERS:-}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    networks: [backend]
    environment:
      POSTGRES_USER: tightbound
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-tightbound}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tightbound]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    networks: [backend]
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

  migrate:
    <<: *tightbound
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *tightbound
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    networks: [backend, frontend]
    ports: ["127.0.0.1:${PORT:-8000}:8000"]
    environment:
      <<: *settings
      # Set keys before you publish the port beyond loopback.
      TIGHTBOUND_API_KEYS: ${TIGHTBOUND_API_KEYS:-}
      TIGHTBOUND_ALLOW_OPEN_ACCESS: "true"
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health', timeout=3)"]
      interval: 5s
      start_period: 20s

  worker:
    <<: *tightbound
    command: [worker]
    healthcheck:
      test: [CMD, tightbound, worker, --check]
      interval: 30s
      start_period: 20s

networks:
  backend: {internal: true}
  frontend: {}

volumes:
  database: {}
