# Put POSTGRES_PASSWORD and any CADENZA_ settings in a file named .env; see docs/operations.md.
services:
  cadenza:
    build: .
    command: ["cadenza", "serve", "--host", "0.0.0.0", "--workers", "2"]
    environment:
      CADENZA_DATABASE_URL: postgresql://cadenza@database/cadenza
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      CADENZA_ADMIN_TOKEN: ${CADENZA_ADMIN_TOKEN:-}
      CADENZA_PUBLIC_URL: ${CADENZA_PUBLIC_URL:-}
      CADENZA_WEBHOOK_HOSTS: ${CADENZA_WEBHOOK_HOSTS:-}
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped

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
  database:
