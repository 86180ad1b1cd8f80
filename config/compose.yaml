# Two replicas behind nginx, at http://localhost:8080/text/
#
#   TEXTS=/path/to/texts docker compose -f config/compose.yaml up --build
#
# Only this machine can reach it, and it fetches no URLs. NO_REMOTE=false lets whoever reaches it do so.
# Before you set PUBLISH=0.0.0.0:8080, and PUBLIC_URL with it, read "On the internet" in docs/deployment.md.

x-replica: &replica
  build: ..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment:
    TEXTSLICE_PUBLIC_URL: ${PUBLIC_URL:-http://localhost:8080/text/}
    TEXTSLICE_CHECK_HOST: "true"
    TEXTSLICE_NO_REMOTE: ${NO_REMOTE:-true}
    TEXTSLICE_LOG_FORMAT: json
    TEXTSLICE_WRITE_TIMEOUT: 5m
  volumes:
    - ${TEXTS:?name the folder of texts in TEXTS}:/data:ro

services:
  replica1: *replica
  replica2: *replica
  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on:
      replica1: { condition: service_healthy }
      replica2: { condition: service_healthy }
    ports: ["${PUBLISH:-127.0.0.1:8080}:8080"]
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
