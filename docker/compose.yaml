# docker compose up --build --exit-code-from bench
#
# That stops every service as soon as one exits, so all but the bench stay until they are stopped.

x-service: &service
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# Healthy while the container has a TCP connection established, which can only be to the broker.
x-connected: &connected
  test: [CMD, grep, -Eqs, "^ *[0-9]+: [0-9A-F:]+ [0-9A-F:]+ 01 ", /proc/net/tcp, /proc/net/tcp6]
  interval: 2s
  start_period: 300s

services:
  # It has no password, so its port is not published.
  broker:
    <<: *service
    command: [broker, --listen, "${FLATSAT_LISTEN:-0.0.0.0}", --port, "${FLATSAT_PORT:-1883}"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import socket; socket.create_connection(("127.0.0.1", ${FLATSAT_PORT:-1883}), 5)
      interval: 2s
      start_period: 60s

  flight:
    <<: *service
    command: [flight, "${FLATSAT_SCENARIO:-/scenario/apart.toml}", --stay]
    healthcheck: *connected
    depends_on:
      broker: { condition: service_healthy }

  ground:
    <<: *service
    command: [ground, "${FLATSAT_SCENARIO:-/scenario/apart.toml}", --stay]
    healthcheck: *connected
    depends_on:
      broker: { condition: service_healthy }

  bench:
    <<: *service
    command:
      - run
      - ${FLATSAT_SCENARIO:-/scenario/apart.toml}
      - --out
      - ${FLATSAT_OUT:-/results/latest}
      - --overwrite
    healthcheck: *connected
    # Stopped in flight, it still writes a report of what was flown.
    stop_grace_period: 60s
    volumes: ["results:/results"]
    depends_on:
      flight: { condition: service_healthy }
      ground: { condition: service_healthy }

volumes:
  results:
