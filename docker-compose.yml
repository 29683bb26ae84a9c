# Start it with `make up SITE=my-site`, which writes .env and stack/. See docs/deployment.md.
name: groundwatch

x-common: &common
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "5" }

services:
  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    read_only: true
    command: [sh, /mosquitto/config/run.sh, /mosquitto/config/mosquitto.conf, /mosquitto/logins]
    stop_grace_period: 1m  # it saves its queue as it stops
    ports:
      - "${STACK_MQTT_PORT:-1883}:1883"
      - "${STACK_MQTTS_PORT:-8883}:8883"
    environment:
      HEALTH_PASSWORD: ${STACK_MQTT_HEALTH_PASSWORD:?run make up}
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - ./stack/mosquitto:/mosquitto/generated:ro
      - ./stack/logins:/mosquitto/logins:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      test:
        - CMD-SHELL
        - mosquitto_sub -h 127.0.0.1 -p 1883 -u 'stack~health' -P "$$HEALTH_PASSWORD" -t '$$SYS/broker/version' -C 1 -W 8
      interval: 30s
      timeout: 10s
      start_period: 2m

  influxdb:
    <<: *common
    image: influxdb:2.7.12
    user: "1000:1000"
    stop_grace_period: 1m
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${STACK_INFLUX_PASSWORD:?run make up}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${STACK_INFLUX_TOKEN:?run make up}
      DOCKER_INFLUXDB_INIT_ORG: groundwatch
      DOCKER_INFLUXDB_INIT_BUCKET: groundwatch
      READER_PASSWORD: ${STACK_INFLUX_READER_PASSWORD:?run make up}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - ./deploy/influxdb:/docker-entrypoint-initdb.d:ro
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      # Not `influx ping`, which the server of the first set-up answers too.
      test: [CMD, curl, -fsS, "http://127.0.0.1:8086/health"]
      interval: 15s
      timeout: 10s
      start_period: 5m

  grafana:
    <<: *common
    image: grafana/grafana:11.6.16
    user: "472"
    depends_on:
      influxdb: { condition: service_healthy }
    ports:
      - "${STACK_GRAFANA_PORT:-3000}:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${STACK_GRAFANA_PASSWORD:?run make up}
      GF_SERVER_ROOT_URL: ${STACK_GRAFANA_URL:?run make up}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_URL: http://influxdb:8086
      INFLUX_DATABASE: groundwatch
      INFLUX_USER: grafana
      INFLUX_PASSWORD: ${STACK_INFLUX_READER_PASSWORD:?run make up}
    volumes:
      - ./stack/grafana:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      timeout: 10s
      start_period: 5m

  groundwatch:
    <<: *common
    build: .
    user: ${STACK_USER:?run make up}
    init: true
    read_only: true
    stop_grace_period: 30s
    depends_on:
      mosquitto: { condition: service_healthy }
      influxdb: { condition: service_healthy }
    ports:
      - "${STACK_PAGE_PORT:-8080}:8080"
    env_file: [./stack/groundwatch.env]
    environment:
      GROUNDWATCH_MQTT_URL: mqtt://stack~service:${STACK_MQTT_PASSWORD:?run make up}@mosquitto:1883
      GROUNDWATCH_MOSQUITTO_LOGINS: /logins
      GROUNDWATCH_BROKER_PASSWORDS: /logins/logger-passwords.txt
      GROUNDWATCH_LOGGER_BROKER: ${STACK_LOGGER_BROKER:?run make up}
      GROUNDWATCH_INFLUX_URL: http://influxdb:8086/groundwatch
      GROUNDWATCH_INFLUX_TOKEN: ${STACK_INFLUX_TOKEN:?run make up}
    volumes:
      - { type: bind, source: "${STACK_SITE:?run make up}", target: /site }
      - ./stack/logins:/logins
      - ./stack/files:/files
      - groundwatch:/data
    tmpfs: [/tmp]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=8)"]
      interval: 15s
      timeout: 10s
      start_period: 5m

volumes:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
  groundwatch:
