# Kynch on PostgreSQL. With no key the API will not start, so the first time:
#
#   (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose run --rm api keys create admin --scope admin
#   docker compose up -d --scale worker=2
#
# After an upgrade add --build, or the old image goes on running.

x-kynch: &kynch
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local
  environment:
    KYNCH_DATABASE_URL: postgresql://kynch@database:5432/kynch
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:15-bookworm
    restart: unless-stopped
    logging: *logging
    environment:
      POSTGRES_USER: kynch
      POSTGRES_DB: kynch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first-run server answers on the socket before it is ready.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, kynch]
      interval: 5s
      start_period: 60s

  api:
    <<: *kynch
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    ports:
      # For a proxy on this machine, which adds TLS.
      - 127.0.0.1:8000:8000
    volumes:
      - files:/data

  worker:
    <<: *kynch
    command: [worker, --workers, "2"]
    healthcheck:
      # A worker has no port; the metric kynch_live_workers shows its health.
      disable: true

  # docker compose --profile connector up -d, with its settings in connector/connector.toml.
  connector:
    <<: *kynch
    profiles: [connector]
    command: [connect, /etc/kynch/connector.toml]
    # It is only a client of the API, so it is not told of the database.
    environment:
      KYNCH_API_KEY: ${KYNCH_API_KEY:-}
      KYNCH_MQTT_PASSWORD: ${KYNCH_MQTT_PASSWORD:-}
      KYNCH_OPCUA_PASSWORD: ${KYNCH_OPCUA_PASSWORD:-}
    depends_on: []
    volumes:
      - ./connector:/etc/kynch:ro
      - spool:/data
    healthcheck:
      disable: true

volumes:
  database:
  files:
  spool:
