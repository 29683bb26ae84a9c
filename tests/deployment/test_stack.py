"""The Compose stack, as far as it can be tried without Docker."""

import csv
import getpass
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import trustme
import yaml

from groundwatch.dashboards.grafana import write_provisioning
from groundwatch.dashboards.page.accounts import Accounts
from groundwatch.deployment import stack
from groundwatch.errors import UserError
from groundwatch.ingest.broker_logins import publishers
from groundwatch.ingest.mqtt import Broker, probe
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site.load import parse_site
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import RAW
from tests.support.grafana import View, board_named, send
from tests.support.grafana_server import Provisioned
from tests.support.servers import Influx, Server, free_port, program, wait_for
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, native, publish, receive, running

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
SITE = TRIAL + '[[loggers]]\nid = "logger-1"\n[[loggers]]\nid = "井戸 2"\n'
FIRST, SECOND = "groundwatch/trial/logger-1/up", "groundwatch/trial/井戸 2/up"


@pytest.fixture
def root(tmp_path):
    """A checkout, with the site beside it."""
    shutil.copytree(ROOT / "deploy", tmp_path / "checkout/deploy")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path / "checkout")
    tmp_path.chmod(0o755)
    return tmp_path / "checkout"


def prepare(root, text=SITE):
    (root.parent / "site.toml").write_text(text, "utf-8")
    return stack.prepare(root.parent, root)


def pairs(file, sign):
    return dict(line.split(sign, 1) for line in file.read_text("utf-8").splitlines() if not line.startswith("#"))


def expanded(text, root):
    """As Compose fills in ${NAME:?…}, ${NAME:-…} and $$."""
    variables = {name: value.strip("'") for name, value in pairs(root / ".env", "=").items()}
    fill = lambda m: variables[m[1]] if m[2] == "?" else variables.get(m[1], m[3]) if m[1] else "$"  # noqa: E731
    return re.sub(r"\$\$|\$\{(\w+):([?-])([^}]*)\}", fill, text)


class Shipped(Server):
    """The shipped and generated files, with the container's paths and ports changed for this machine's."""

    def __init__(self, root):
        super().__init__(root.parent / "broker")
        self.root, self.tls_port = root, free_port()
        for file, name in [("deploy/mosquitto/mosquitto.conf", "main"), ("stack/mosquitto/tls.conf", "tls.conf")]:
            if (root / file).exists():
                text = (root / file).read_text().replace("/mosquitto/data", str(self.folder))
                text = text.replace("include_dir /mosquitto/generated", f"include_dir {self.folder}")
                text = text.replace(" /mosquitto/generated", f" {root}/stack/mosquitto")
                text = text.replace(" /mosquitto/logins", f" {root}/stack/logins")
                text = text.replace("listener 1883", f"listener {self.port} 127.0.0.1")
                text = text.replace("listener 8883", f"listener {self.tls_port} 127.0.0.1")
                (self.folder / name).write_text(text + f"user {getpass.getuser()}\n" * (name == "main"))
        path = f"PATH={Path(program('mosquitto', 'mosquitto')).parent}:{os.environ['PATH']}"
        here = {"/mosquitto/config/mosquitto.conf": self.folder / "main", "/mosquitto/logins": root / "stack/logins"}
        here["/mosquitto/config/run.sh"] = root / "deploy/mosquitto/run.sh"
        self.command = ["env", path, *(here.get(word, word) for word in SERVICES["mosquitto"]["command"])]
        url = expanded(SERVICES["groundwatch"]["environment"]["GROUNDWATCH_MQTT_URL"], root)
        self.service_url = url.replace("mosquitto:1883", f"127.0.0.1:{self.port}")

    def login(self, user):
        password = pairs(self.root / "stack/logger-passwords.txt", ":")[user]
        return Broker("127.0.0.1", self.port, username=user, password=password)


def test_the_file_fits_the_compose_schema():
    schema = files("check_jsonschema").joinpath("builtin_schemas/vendor/compose-spec.json").read_text()
    jsonschema.validate(COMPOSE, json.loads(schema))


@pytest.mark.parametrize("name", ["mosquitto", "influxdb", "grafana", "groundwatch"])
def test_each_service_is_pinned_watched_restarted_and_not_root(root, name):
    prepare(root)
    service = json.loads(expanded(json.dumps(SERVICES[name]), root))
    images = [service["image"]] if "image" in service else re.findall(r"FROM (\S+)", (ROOT / "Dockerfile").read_text())
    assert images and all(re.search(r":\d+\.\d+\.\d+", image) for image in images)
    assert service["healthcheck"]["test"] and service["restart"] == "unless-stopped"
    assert int(service["user"].split(":")[0]) > 0
    sources = [each["source"] if isinstance(each, dict) else each.split(":")[0] for each in service["volumes"]]
    assert name in sources
    assert all(each in COMPOSE["volumes"] or (root / each).exists() for each in sources + service.get("env_file", []))
    published = {"mosquitto": ["1883:1883", "8883:8883"], "grafana": ["3000:3000"], "groundwatch": ["8080:8080"]}
    assert service.get("ports") == published.get(name)
    secrets = [value for key, value in SERVICES[name]["environment"].items() if re.search("PASSWORD$|TOKEN", key)]
    assert secrets and all(re.search(r"\$\{\w+:\?", value) for value in secrets)


def test_secrets_are_made_once_and_kept_private(root):
    prepare(root)
    secrets = {name: value for name, value in pairs(root / ".env", "=").items() if re.search("PASSWORD|TOKEN", name)}
    loggers = pairs(root / "stack/logger-passwords.txt", ":")
    assert len({*secrets.values(), *loggers.values()}) == 8 + 2
    with (root / ".env").open("a") as stream:
        stream.write("STACK_PAGE_PORT=127.0.0.1:8080\n")
    (root / "stack/groundwatch.env").write_text("HOOK=mine")

    notes = prepare(root, SITE.replace("井戸 2", "logger-3"))
    assert notes[0].endswith(": logger-3") and notes[1].endswith(": 井戸_2")
    assert pairs(root / ".env", "=").items() > {*secrets.items(), ("STACK_PAGE_PORT", "127.0.0.1:8080")}
    assert pairs(root / "stack/logger-passwords.txt", ":").items() > loggers.items()
    assert (root / "stack/groundwatch.env").read_text() == "HOOK=mine"
    assert [(root / name).stat().st_mode & 0o077 for name in (".env", "stack")] == [0, 0]
    mounted = [file for name in ("mosquitto", "grafana") for file in (root / "stack" / name).rglob("*.*")]
    text = "".join(file.read_text("utf-8") for file in [*mounted, root / "stack/logins/passwords"])
    assert mounted and not any(secret in text for secret in (*secrets.values(), *loggers.values()))
    assert {".env", "/stack/"} <= set((ROOT / ".gitignore").read_text().split())


def test_mistakes_are_refused_before_they_reach_the_stack(root):
    with pytest.raises(UserError, match="also has the MQTT user name"):
        prepare(root, SITE + '[[loggers]]\nid = "井戸:2"')
    with pytest.raises(UserError, match="the stack sees only"):
        prepare(root, SITE + '[[brokers]]\nid = "b"\nurl = "mqtts://127.0.0.1:1"\nca_file = "../ca.pem"')
    (root / "stack").mkdir()
    (root / "stack/logger-passwords.txt").write_text("logger-1:long-enough\nstack~service:long-enough")
    with pytest.raises(UserError, match="line 2"):
        prepare(root)
    (root / "stack/started").touch()
    (root / ".env").unlink()
    with pytest.raises(UserError, match="Put the file back"):
        prepare(root)


def test_an_empty_folder_is_prepared_for_the_first_run_and_mounted_writable(root):
    (folder := root.parent / "new").mkdir()
    if folder.stat().st_uid == 0:
        with pytest.raises(UserError, match="chown"):
            stack.prepare(folder, root)
        os.chown(folder, stack.IMAGE_USER, stack.IMAGE_USER)
    (root / ".env").write_text("STACK_MQTT_PORT=0.0.0.0:11883\nSTACK_MQTT_HOST=mqtt.city.example\n")
    stack.prepare(folder, root)
    service = json.loads(expanded(json.dumps(SERVICES["groundwatch"]), root))
    assert service["volumes"][0] == {"type": "bind", "source": str(folder), "target": "/site"}
    assert service["environment"]["GROUNDWATCH_LOGGER_BROKER"] == "mqtt://mqtt.city.example:11883"
    with Shipped(root) as broker:
        assert probe(Broker.from_url(broker.service_url, "the test")) is None


def test_the_passwords_of_an_earlier_stack_stay_in_force(root):
    (root / "stack").mkdir()
    (root / "stack/logger-passwords.txt").write_text("# mine\nlogger-1:in-the-field")
    prepare(root)
    assert (
        (root / "stack/logins/logger-passwords.txt")
        .read_text("utf-8")
        .startswith("# mine\nlogger-1:in-the-field\n井戸_2:")
    )


def test_topics_follow_devices_gateways_and_feeds():
    site = parse_site(f"""{TRIAL}
        [[loggers]]
        id = "gate"
        [[loggers]]
        id = "A"
        gateway = "gate"
        [[loggers]]
        id = "+"
        device = "7"
        [[feeds]]
        topic = "cr300/data"
        format = "csijson"
        logger = "gate"
        [[feeds]]
        topic = "application/+/device/{{device}}/event/up"
        format = "chirpstack"
    """)
    assert publishers(site) == {
        "gate": ["cr300/data", "groundwatch/trial/gate/up", "groundwatch/trial/A/up"],
        "A": ["groundwatch/trial/A/up"],
        "_": ["groundwatch/trial/7/up"],
        "stack~network": ["application/+/device/+/event/up"],
    }


def test_the_shipped_broker_admits_each_logger_to_its_own_topic(root, open_site):
    prepare(root)
    logins = str(root / "stack/logins")
    with (
        Shipped(root) as broker,
        running(monitor := open_site(SITE, MQTT_URL=broker.service_url, MOSQUITTO_LOGINS=logins)),
    ):
        first, second = broker.login("logger-1"), broker.login("井戸_2")
        assert "refused" in probe(Broker("127.0.0.1", broker.port))
        assert "refused" in probe(replace(first, password=second.password))
        publish(first, native(NOW - 2 * HOUR, W1=9.9), topic=SECOND)
        publish(first, native(NOW - HOUR, W1=3.1), topic=FIRST)
        publish(second, native(NOW, W1=3.2), topic=SECOND)

        edit_site(monitor, lambda site: site["loggers"].append({"id": "later"}), Signature("engineer", "a new well"))
        wait_for(lambda: "later" in pairs(root / "stack/logger-passwords.txt", ":"))
        wait_for(lambda: probe(broker.login("later")) is None)
        publish(broker.login("later"), native(NOW + HOUR / 60, W1=3.3), topic="groundwatch/trial/later/up")
        wait_for(lambda: 3.3 in monitor.store.read(RAW)["value"].tolist())
        assert monitor.store.read(RAW)["value"].tolist() == [3.1, 3.2, 3.3]

        program("mosquitto_sub", "mosquitto-clients")
        check = expanded(SERVICES["mosquitto"]["healthcheck"]["test"][1], root).replace("1883", str(broker.port))
        password = expanded(SERVICES["mosquitto"]["environment"]["HEALTH_PASSWORD"], root)
        for given, healthy in [(password, True), ("wrong", False)]:
            done = subprocess.run(["sh", "-c", check], env=os.environ | {"HEALTH_PASSWORD": given}, capture_output=True)
            assert (done.returncode == 0) is healthy


def test_a_queue_beyond_the_default_survives_a_restart(root, open_site):
    prepare(root)
    with Shipped(root) as broker:
        with running(open_site(SITE, MQTT_URL=broker.service_url)):
            pass
        publish(broker.login("logger-1"), *(native(NOW - age * HOUR, W1=3.5) for age in range(1500)))
    with broker:
        publish(broker.login("logger-1"), native(NOW - 1500 * HOUR, W1=3.5))
        with running(monitor := open_site(SITE, MQTT_URL=broker.service_url)):
            assert wait_for(lambda: len(monitor.store.read(RAW)) == 1501)


def started_grafana(root, influx):
    """With the environment that Compose gives it. Its password is the one that InfluxDB's set-up is given."""
    grafana, influxdb = (json.loads(expanded(json.dumps(SERVICES[name]), root)) for name in ("grafana", "influxdb"))
    database = influxdb["environment"]["DOCKER_INFLUXDB_INIT_BUCKET"]
    environment = json.dumps(grafana["environment"]).replace("http://influxdb:8086", influx.url)
    environment = environment.replace(influxdb["environment"]["READER_PASSWORD"], influx.reader(database)[1])
    return Provisioned(root / "stack/grafana", json.loads(environment)), influx.database(database)


def test_grafana_gets_into_influxdb_by_the_stacks_login_or_by_a_token(root, tmp_path):
    prepare(root)
    with Influx(tmp_path / "influx", "auth-enabled = true") as influx:
        grafana, _ = started_grafana(root, influx)
        if influx.version == 1:
            influx.query("", "CREATE USER grafana WITH PASSWORD '{1}' WITH ALL PRIVILEGES".format(*influx.reader("")))
        assert send(grafana.source, "SHOW MEASUREMENTS").status_code == 200
        wrong = grafana.source | {"secureJsonData": {"basicAuthPassword": "wrong"}}
        assert send(wrong, "SHOW MEASUREMENTS").status_code == 401

        if influx.version == 2:  # version 1.6 knows no tokens
            rights = [{"action": "read", "resource": {"type": "buckets", "orgID": influx.org_id}}]
            token = influx.api("POST", "authorizations", json={"orgID": influx.org_id, "permissions": rights})["token"]
            write_provisioning(tmp_path / "exported")
            for given, status in [(token, 200), ("wrong", 401)]:
                environment = {"INFLUX_URL": influx.url, "INFLUX_DATABASE": "groundwatch", "INFLUX_TOKEN": given}
                answer = send(Provisioned(tmp_path / "exported", environment).source, "SHOW MEASUREMENTS")
                assert answer.status_code == status and "error" not in answer.text


@pytest.fixture
def own_influx(tmp_path):
    """Since the stack's bucket and login have fixed names."""
    with Influx(tmp_path / "influx") as server:
        yield server


def test_germanys_heads_go_from_a_logger_to_the_groundwater_dashboard(shared, own_influx, root, open_site):
    with (shared / "data/groundwater/germany/heads_full.csv").open() as file:
        heads = {
            datetime.fromisoformat(f"{row['Date']}T00:00+09:00"): float(row["head"]) for row in csv.DictReader(file)
        }
    assert len(heads) == 7185
    well = 'id = "G"\nkind = "water_level"\ninterval = "1d"\nmeasures = "elevation"\nground_elevation_m = 380'
    prepare(root, site := f"{HEAD}[[sensors]]\n{well}")
    grafana, influx_url = started_grafana(root, own_influx)
    with Shipped(root) as broker:
        with running(monitor := open_site(site, MQTT_URL=broker.service_url, INFLUX_URL=influx_url)):
            wait_for(lambda: monitor.last_cycle)
            publish(broker.login("logger-1"), *(native(time, G=head) for time, head in heads.items()))
            wait_for(lambda: len(monitor.store.read(RAW)) == 7185)
        monitor.process()

    (boards,) = grafana.folders().values()
    opened = View(board_named(boards, "groundwater"), grafana.source, NOW, (min(heads), max(heads)))
    expected = pytest.approx({to_ms(time): 380 - head for time, head in heads.items()}, abs=1e-6)
    assert opened.lines("Water depth")["Measured"] == expected  # from the daily table
    readings = {}
    for first in range(0, (max(heads) - min(heads)).days + 1, 60):
        opened.start = min(heads) + first * DAY
        opened.end = opened.start + 60 * DAY
        readings |= opened.lines("Water depth").get("Measured", {})
    assert readings == expected


def test_a_certificate_switches_tls_on(root):
    authority, tls = trustme.CA(), root / "stack/tls"
    tls.mkdir(parents=True)
    authority.cert_pem.write_to_path(root / "ca.pem")
    (issued := authority.issue_cert("127.0.0.1")).cert_chain_pems[0].write_to_path(tls / "cert.pem")
    with pytest.raises(UserError, match="not a usable pair"):
        prepare(root, TRIAL)
    issued.private_key_pem.write_to_path(tls / "key.pem")
    prepare(root, TRIAL)
    with Shipped(root) as broker:
        secure = replace(broker.login("logger-1"), port=broker.tls_port, tls=True, ca_file=str(root / "ca.pem"))
        assert probe(secure) is None
        assert "refused" in probe(replace(secure, username=None))


def test_up_brings_the_old_data_along_and_adds_one_operator(root, open_site, tmp_path, influx_url):
    """A script stands in for Docker: it runs the container's commands here, and ignores the rest."""
    with open_site(SITE) as monitor:
        receive(monitor, native(NOW, W1=3.5))
    scripts = {
        "groundwatch": f'PYTHONPATH="{ROOT}" exec "{sys.executable}" -m groundwatch "$@"',
        "docker": f"""[ "$2" = run ] || exit 0
            shift 6
            for word; do shift; [ "$word" = /site ] && word="{tmp_path}"; set -- "$@" "$word"; done
            cd stack/files && GROUNDWATCH_DATA="{tmp_path}/volume" GROUNDWATCH_INFLUX_URL={influx_url} groundwatch "$@"
        """,
    }
    (programs := tmp_path / "bin").mkdir()
    for name, script in scripts.items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o755)

    def up():
        environment = {"PATH": f"{programs}:{os.environ['PATH']}", "GROUNDWATCH": "groundwatch"}
        done = subprocess.run(["sh", "deploy/up.sh", tmp_path], cwd=root, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    up()
    with closing((accounts := Accounts(tmp_path / "volume/trial")).database):
        session = accounts.log_in("operator", pairs(root / ".env", "=")["STACK_OPERATOR_PASSWORD"], "", NOW)
        up()
        assert accounts.user_of(session, NOW) == ("operator", "operator")
        assert accounts.log_in("admin", pairs(root / ".env", "=")["STACK_ADMIN_PASSWORD"], "", NOW)
    assert open_site(SITE, INFLUX_URL=influx_url).store.read(RAW)["value"].tolist() == [3.5]
