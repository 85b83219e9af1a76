# Put POSTGRES_PASSWORD and any CADENZA_ settings in a file named .env; see docs/operations.md.
x-cadenza: &cadenza
  build: .
  env_file: .env
  depends_on:
    database:
      condition: service_healthy
  restart: unless-stopped

x-environment: &environment
  CADENZA_DATABASE_URL: ${CADENZA_DATABASE_URL:-postgresql://cadenza@database/cadenza}
  CADENZA_BACKUP_FOLDER: ${CADENZA_BACKUP_FOLDER-/data/backups}
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

services:
  cadenza:
    <<: *cadenza
    command: ["cadenza", "serve", "--host", "0.0.0.0", "--workers", "2"]
    environment:
      <<: *environment
      CADENZA_BACKGROUND_JOBS: "false"
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *cadenza
    command: ["cadenza", "worker"]
    environment: *environment
    volumes:
      - backups:/data
    healthcheck:
      disable: true # the image's check asks a port that a worker does not open

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: cadenza
      POSTGRES_DB: cadenza
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it sets itself up, the server answers on its socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "cadenza"]
      interval: 5s
      retries: 24
    restart: unless-stopped

volumes:
  backups:
  database:
