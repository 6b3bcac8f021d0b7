# A whole stack on one machine, with sample passwords: see docs/operations.md.
name: electoral-log

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 30

services:
  postgres:
    # Each volume of an older stack needs a step: see docs/operations.md.
    image: postgres:19.0
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-temporal}
    volumes: [postgres:/var/lib/postgresql]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]

  # Runs once at each start: creates Temporal's tables, or brings them up to date.
  temporal-schema:
    image: &admin-tools temporalio/admin-tools:${TEMPORAL_VERSION:-1.33.0}
    restart: on-failure:6
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: ${POSTGRES_PASSWORD:-temporal}
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        migrate() {
          tool="temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db $$1"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d /etc/temporal/schema/postgresql/v12/$$2/versioned
        }
        migrate temporal temporal
        migrate temporal_visibility visibility

  temporal:
    image: temporalio/server:${TEMPORAL_VERSION:-1.33.0}
    restart: unless-stopped
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:-temporal}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
    configs:
      - { source: temporal-defaults, target: /etc/temporal/dynamic-config.yaml }
    ports: ['127.0.0.1:7233:7233']
    healthcheck:
      <<: *health
      test: [CMD, nc, -z, 127.0.0.1, '7233']

  # Runs once at each start. A new namespace takes some seconds to be known.
  temporal-namespace:
    image: *admin-tools
    restart: on-failure:6
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        set_up() {
          temporal operator namespace describe -n default ||
            temporal operator namespace create -n default --retention 720h
          temporal operator search-attribute create -n default \
            --name ElectoralBoard --type Keyword \
            --name ElectoralEventType --type KeywordList \
            --name ElectoralOutcome --type Keyword
        }
        for try in $$(seq 30); do set_up && exit; sleep 2; done
        exit 1

  temporal-ui:
    image: temporalio/ui:2.61.0
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ['127.0.0.1:8233:8080']
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8080']

  rabbitmq:
    image: rabbitmq:${RABBITMQ_VERSION:-4.4.2}
    restart: unless-stopped
    # The broker's data folder is named after its host.
    hostname: rabbitmq
    environment:
      RABBITMQ_DEFAULT_USER: electoral
      RABBITMQ_DEFAULT_PASS: ${RABBITMQ_PASSWORD:-electoral}
    ports: ['127.0.0.1:5672:5672']
    volumes: [rabbitmq:/var/lib/rabbitmq]
    healthcheck:
      <<: *health
      test: [CMD, gosu, rabbitmq, rabbitmq-diagnostics, check_port_connectivity]

  immudb:
    image: codenotary/immudb:1.9.6
    restart: unless-stopped
    environment:
      IMMUDB_ADMIN_PASSWORD: ${IMMUDB_PASSWORD:-immudb}
      IMMUDB_DEVMODE: 'false'
      IMMUDB_PGSQL_SERVER: 'false'
    ports: ['127.0.0.1:3322:3322']
    volumes: [immudb:/var/lib/immudb]
    healthcheck:
      <<: *health
      # Not `status`, which fails while any database is unloaded.
      test: [CMD, /usr/local/bin/immuadmin, stats, --raw]

  electoral-log:
    build: .
    restart: unless-stopped
    # The drain on SIGTERM can take this long.
    stop_grace_period: 40s
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }
      rabbitmq: { condition: service_healthy }
      immudb: { condition: service_healthy }
    environment:
      ENV_SLUG: ${ENV_SLUG:-dev}
      AMQP_ADDR: amqp://electoral:${RABBITMQ_PASSWORD:-electoral}@rabbitmq:5672
      IMMUDB_SERVER_URL: http://immudb:3322
      IMMUDB_USER: immudb
      IMMUDB_PASSWORD: ${IMMUDB_PASSWORD:-immudb}
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_UI_URL: http://127.0.0.1:8233
      ELECTORAL_LOG_KEY_FILE: /run/secrets/board-key
    secrets: [board-key]
    ports: ['127.0.0.1:9464:9464']

configs:
  temporal-defaults:
    content: '{}'

secrets:
  board-key:
    file: ${BOARD_KEY_FILE:-./board.key}

volumes:
  postgres:
  rabbitmq:
  immudb:
