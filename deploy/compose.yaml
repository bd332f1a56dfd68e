# leewayd behind TLS and a token. docs/deployment.md makes the folder `secrets`. From the project's root:
#   docker compose -f deploy/compose.yaml up -d
services:
  leewayd:
    image: leeway
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    ports:
      # For other machines, leave out the address.
      - "127.0.0.1:50551:50551"
    volumes:
      - jobs:/var/lib/leeway
    secrets:
      - {source: certificate, target: /etc/leeway/tls.crt}
      - {source: key, target: /etc/leeway/tls.key}
      - {source: token, target: /etc/leeway/token}
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  jobs:

secrets:
  certificate: {file: ../secrets/tls.crt}
  key: {file: ../secrets/tls.key}
  token: {file: ../secrets/token}
