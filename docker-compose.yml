# docs/deployment.md says how to start this. It needs POSTGRES_PASSWORD and SOJOURN_API_KEYS, which have no defaults.
name: sojourn

x-sojourn: &sojourn
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    database:
      condition: service_healthy

x-database: &database
  SOJOURN_DATABASE_URL: postgresql://sojourn@database:5432/sojourn
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}

services:
  api:
    <<: *sojourn
    command: [serve, --workers, "0"]
    environment:
      <<: *database
      SOJOURN_API_KEYS: ${SOJOURN_API_KEYS:?Choose at least one API key}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *sojourn
    command: [worker, --workers, "2"]
    environment: *database
    # A worker has no port. The API's /ready counts the workers that are up.
    healthcheck:
      disable: true

  database:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: sojourn
      POSTGRES_DB: sojourn
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, sojourn]
      interval: 2s
      retries: 30

volumes:
  database:
