"""What docker-compose.yml needs beside it: .env and stack/.

stack/ is closed to other users. The folders inside it are readable, as each is mounted for a container's own user.
"""

import os
import re
import socket
import ssl
from pathlib import Path

from groundwatch.dashboards.grafana import write_provisioning
from groundwatch.errors import Place, UserError, message_of
from groundwatch.ingest.broker_logins import add_passwords, new_password, publishers, read_passwords
from groundwatch.language import Text, for_user, user_language
from groundwatch.monitor.boreholes import require_logs
from groundwatch.service.mosquitto_logins import HEALTH, LOGGER_PASSWORDS, SERVICE, password_file, write_logins
from groundwatch.site import Site, load_site, site_file
from groundwatch.site.load import read_toml_text
from groundwatch.site.reach import named_files
from groundwatch.store.drafts import write_file

IMAGE_USER = 10001  # stands in for root
MOUNTED = 0o644
SECRETS = ("ADMIN_PASSWORD", "OPERATOR_PASSWORD", "GRAFANA_PASSWORD", "MQTT_PASSWORD", "MQTT_HEALTH_PASSWORD")
SECRETS_OF_INFLUXDB = ("INFLUX_PASSWORD", "INFLUX_TOKEN", "INFLUX_READER_PASSWORD")

_TLS_LISTENER = """listener 8883
certfile /mosquitto/generated/cert.pem
keyfile /mosquitto/generated/key.pem
"""
_SERVICE_SETTINGS = """\
# The service's own settings, and every ${{NAME}} of the site file. Put a value with $ or # in 'single quotes'.
GROUNDWATCH_PUBLIC_URL=http://{host}:8080/
# GROUNDWATCH_SMTP_URL='smtp+starttls://user:password@host:587?from=address'
"""
_NO_COMPOSE = Text(
    "{folder} has no docker-compose.yml. Run this in groundwatch's own folder.",
    "{folder} に docker-compose.yml がありません。groundwatch 本体のフォルダーで実行してください。",
)
_NOT_WRITTEN = Text(
    "not written ({reason}). Run this as the owner of the site's folder.",
    "書き込めません（{reason}）。サイトのフォルダーの所有者として実行してください。",
)
_ODD_PATH = Text(
    "the stack needs a site.toml, in a folder with no ' or \\ in its path. Rename it.",
    "スタックでは、ファイル名を site.toml とし、パスに ' や \\ を含まないフォルダーに置いてください。",
)
_OUTSIDE = Text(
    "the stack sees only {folder}. Move the file there, and name it relative to it.",
    "スタックから見えるのは {folder} だけです。ファイルをそこへ移し、相対パスで指定してください。",
)
_ROOT_ONLY = Text(
    "the service does not run as root. Run: chown -R {user} '{folder}'",
    "サービスは root では動作しません。次を実行してください: chown -R {user} '{folder}'",
)
_READ_ONLY = Text(
    "The site cannot be edited on the page, as the service does not run as root. Run: chown -R {user} '{folder}'",
    "サービスは root では動作しないため、ページから設定を変更できません。"
    "次を実行してください: chown -R {user} '{folder}'",
)
_SECRET_GONE = Text(
    "STACK_{name} is gone, and InfluxDB would not take a new one. Put the file back.",
    "STACK_{name} がありません。新しい値は InfluxDB に通用しないため、元のファイルを戻してください。",
)
_BAD_PAIR = Text(
    "cert.pem and key.pem are not a usable pair ({reason}). Give PEM files without a passphrase.",
    "cert.pem と key.pem の組を使用できません（{reason}）。パスフレーズのないPEMファイルを置いてください。",
)
_NEW_USERS = Text(
    "New MQTT users, with their passwords in {file}: {users}",
    "MQTTのユーザーを追加しました（パスワードは {file}）: {users}",
)
_STRANGERS = Text(
    "Not in the site file, but let in until removed from {file}: {users}",
    "サイト設定にありませんが、{file} から削除するまでは接続できます: {users}",
)


def prepare(site_path: Path, root: Path) -> list[str]:
    """Write whatever is missing or follows from the site file, and return notes for the operator."""
    if not (root / "docker-compose.yml").is_file():
        raise UserError(_NO_COMPOSE.format(folder=root.absolute()))
    file, stack, site = site_file(site_path), root / "stack", None
    if file.exists() or (stack / "started").exists() or not file.parent.is_dir():  # else the page will make the site
        require_logs(site := load_site(site_path), file)
    wanted, owner = list(publishers(site)) if site else [], _owner(site, file)
    try:
        stack.mkdir(mode=0o700, exist_ok=True)
        stack.chmod(0o700)
        variables = _write_variables(root / ".env", file.parent.resolve(), owner)
        notes = _logger_passwords(stack, wanted, bool(site and site.loggers))
        own = {SERVICE: variables["STACK_MQTT_PASSWORD"], HEALTH: variables["STACK_MQTT_HEALTH_PASSWORD"]}
        write_logins(stack / "logins", site, password_file(own))
        (stack / "mosquitto").mkdir(exist_ok=True)
        if file.parent.stat().st_uid != owner[0]:
            notes.append(_READ_ONLY.format(user=IMAGE_USER, folder=file.parent.resolve())[user_language()])
        notes.append(_write_tls(stack / "tls", stack / "mosquitto"))
        write_provisioning(stack / "grafana", site, login=True)
        for mounted in (stack / "mosquitto", stack / "grafana"):
            for path in (mounted, *mounted.rglob("*")):
                path.chmod(0o755 if path.is_dir() else MOUNTED)
        if not (stack / "groundwatch.env").exists():
            write_file(stack / "groundwatch.env", _SERVICE_SETTINGS.format(host=socket.gethostname()))
        (stack / "files").mkdir(exist_ok=True)
        for written in (stack / "files", stack / "logins", stack / "logins" / LOGGER_PASSWORDS):  # by the service
            if written.stat().st_uid != owner[0]:
                os.chown(written, *owner)
    except OSError as error:
        raise UserError(_NOT_WRITTEN.format(reason=message_of(error)), Place(error.filename)) from None
    return notes


def _owner(site: Site | None, file: Path) -> tuple[int, int]:
    """Who the service runs as. Its container sees the site's folder and nothing else."""
    folder = file.parent.resolve()
    if file.name != "site.toml" or re.search(r"['\\\x00-\x1f]", str(folder)):
        raise UserError(_ODD_PATH, Place(file))
    files = [each.resolve() for each in (file, *(named_files(site) if site else ()))]
    if outside := [each for each in files if not each.is_relative_to(folder)]:
        raise UserError(_OUTSIDE.format(folder=folder), Place(outside[0]))
    if (status := folder.stat()).st_uid:
        return status.st_uid, status.st_gid
    closed = [each for each in (folder, *files) if each.exists() and not each.stat().st_mode & 0o004]
    if closed or not site:
        raise UserError(_ROOT_ONLY.format(user=IMAGE_USER, folder=folder), Place([*closed, folder][0]))
    return IMAGE_USER, IMAGE_USER


def _write_variables(file: Path, site_folder: Path, owner: tuple[int, int]) -> dict[str, str]:
    """Lines that are there stay as they are, but for the site's place and owner, and the broker's address."""
    lines = read_toml_text(file).splitlines() if file.exists() else []
    lines = [line for line in lines if not line.startswith(("STACK_SITE=", "STACK_USER=", "STACK_LOGGER_BROKER="))]
    found = {m[1]: m[2].strip("'\"") for line in lines if (m := re.match(r"\s*(\w+)\s*=\s*(\S+)", line))}
    lost = [name for name in SECRETS_OF_INFLUXDB if f"STACK_{name}" not in found]
    if lost and (file.parent / "stack/started").exists():
        raise UserError(_SECRET_GONE.format(name=lost[0]), Place(file))
    fresh = {f"STACK_{name}": new_password() for name in (*SECRETS, *SECRETS_OF_INFLUXDB)}
    fresh["STACK_GRAFANA_URL"] = f"http://{socket.gethostname()}:3000/"
    lines += [f"{name}={value}" for name, value in fresh.items() if name not in found]
    lines.append(f"STACK_LOGGER_BROKER={_logger_broker(file.parent / 'stack', found)}")
    write_file(file, "\n".join([*lines, f"STACK_SITE='{site_folder}'", f"STACK_USER={owner[0]}:{owner[1]}", ""]))
    return fresh | found


def _logger_broker(stack: Path, variables: dict[str, str]) -> str:
    """The address that an installer's sheet gives: the page's host, with the published port."""
    settings = read_toml_text(file) if (file := stack / "groundwatch.env").exists() else ""
    public = re.search(r"^GROUNDWATCH_PUBLIC_URL=['\"]?https?://(\[[\w:]+]|[\w.-]+)", settings, re.MULTILINE)
    scheme, port = ("mqtts", "8883") if (stack / "tls/cert.pem").exists() else ("mqtt", "1883")
    port = variables.get(f"STACK_{scheme.upper()}_PORT", port).rpartition(":")[2]
    return f"{scheme}://{variables.get('STACK_MQTT_HOST') or (public[1] if public else socket.gethostname())}:{port}"


def _logger_passwords(stack: Path, wanted: list[str], lists_loggers: bool) -> list[str]:
    """The service adds to the file, so it has a folder of its own. A file put in the link's place is moved there."""
    link, file = stack / LOGGER_PASSWORDS, stack / "logins" / LOGGER_PASSWORDS
    file.parent.mkdir(exist_ok=True)
    file.parent.chmod(0o755)
    if not link.is_symlink():
        if given := read_passwords(link):
            later = {user: each for user, each in read_passwords(file).items() if user in wanted and user not in given}
            lines = [*read_toml_text(link).splitlines(), *(f"{user}:{each}" for user, each in later.items()), ""]
            write_file(file, "\n".join(lines))
        link.unlink(missing_ok=True)
        link.symlink_to(file.relative_to(stack))
    new, passwords = add_passwords(file, wanted), read_passwords(file)
    notes = [_NEW_USERS.format(file=file, users=", ".join(new))] * bool(new)
    if lists_loggers and (unknown := [user for user in passwords if user not in wanted]):
        notes.append(_STRANGERS.format(file=file, users=", ".join(unknown)))
    return [note[user_language()] for note in notes]


def _write_tls(given: Path, generated: Path) -> str:
    files = [given / "cert.pem", given / "key.pem"]
    if not any(file.exists() for file in files):
        for name in ("tls.conf", "cert.pem", "key.pem"):
            (generated / name).unlink(missing_ok=True)
        return for_user(
            f"MQTT is not encrypted. To add TLS, put cert.pem and key.pem in {given}.",
            f"MQTTは暗号化されていません。TLSを使うには、cert.pem と key.pem を {given} に置いてください。",
        )
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(files[0], files[1], password="")  # never prompt
    except OSError as error:
        raise UserError(_BAD_PAIR.format(reason=message_of(error)), Place(given)) from None
    for file in files:
        write_file(generated / file.name, file.read_text("ascii", "ignore"), MOUNTED)
    write_file(generated / "tls.conf", _TLS_LISTENER, MOUNTED)
    return for_user(
        "MQTT has TLS on port 8883. The first time, run 'docker compose restart mosquitto' to open it.",
        "MQTTのTLSはポート8883です。初回は「docker compose restart mosquitto」を実行してポートを開いてください。",
    )
