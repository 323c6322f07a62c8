# PostgreSQL, a migration step and the server. The three secrets come from .env: see docs/operations.md.
x-rowhouse: &rowhouse
  build: .
  init: true
  environment:
    DATABASE_URL: postgresql://rowhouse:${POSTGRES_PASSWORD:?set it in .env}@postgres/rowhouse
    ROWHOUSE_SECRET: ${ROWHOUSE_SECRET:?set it in .env}
    ROWHOUSE_ADMIN_TOKEN: ${ROWHOUSE_ADMIN_TOKEN:?set it in .env}
    ROWHOUSE_BASE_DOMAIN: ${ROWHOUSE_BASE_DOMAIN:-localhost}
    ROWHOUSE_CORS_ORIGINS: ${ROWHOUSE_CORS_ORIGINS:-}

services:
  postgres:
    image: postgres:18
    # The default log of a failed statement quotes its row, password hash included.
    command: [postgres, -c, log_error_verbosity=terse]
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: rowhouse
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, where the server that sets the database up does not listen.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rowhouse]
      interval: 2s
      retries: 30

  migrate:
    <<: *rowhouse
    command: [migrate]
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  server:
    <<: *rowhouse
    restart: unless-stopped
    stop_grace_period: 45s
    ports:
      - 127.0.0.1:4000:4000
    depends_on:
      migrate:
        condition: service_completed_successfully

volumes:
  postgres:
