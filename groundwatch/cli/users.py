"""Accounts for the status page, and keys for other systems."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwatch.cli.common import SitePath, open_monitor, print_table, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.dashboards.page.accounts import Accounts
    from groundwatch.monitor.monitor import Monitor

commands = typer.Typer()
users = typer.Typer(
    no_args_is_help=True,
    help=for_user("Manage who may log in to the status page.", "状況ページのユーザーを管理します。"),
)
keys = typer.Typer(
    no_args_is_help=True,
    help=for_user(
        "Manage the keys with which loggers send and other systems read, over HTTP.",
        "HTTP でのロガーからの送信と、他システムからの読み取りに使うキーを管理します。",
    ),
)
commands.add_typer(users, name="users")
commands.add_typer(keys, name="keys")

Zones = Annotated[
    list[str] | None,
    typer.Option(
        "--zone",
        metavar="ID",
        help=for_user("Show only this zone. May be repeated.", "この工区だけを表示します。複数指定できます。"),
    ),
]
House = Annotated[
    str | None,
    typer.Option(
        metavar="ID",
        help=for_user("Show only this house and the residents' view.", "この家屋と住民向けの情報だけを表示します。"),
    ),
]
Residents = Annotated[
    bool,
    typer.Option(
        "--residents",
        help=for_user("Show the district's state and nothing private.", "個人情報を除いた地区の状況だけを表示します。"),
    ),
]

_ROLE_HELP = for_user(
    "viewer; operator, who may also answer alerts; or admin, who may also edit the site, its users and keys. "
    "Without it, a new user is a viewer, and others keep their role.",
    "viewer（閲覧のみ）、operator（警報への対応も可）、admin（サイト・ユーザー・キーの管理も可）。"
    "省略すると、新規は viewer、既存は現在の権限のままです。",
)
_LOGGER_HELP = for_user("It can only send, as this logger.", "このロガーとしての送信専用にします。")
_NETWORK_HELP = for_user(
    "It can only send, as ttn, chirpstack or soracom.", "ttn、chirpstack、soracom のいずれかからの送信専用にします。"
)
_NO_KEY = Text(
    "{site} has no key '{name}'. `groundwatch keys list` shows the names.",
    "{site} にキー '{name}' はありません。`groundwatch keys list` で確認できます。",
)
_UNLISTED = Text(
    "The site file lists no logger '{name}', so the key can send only the sensors that no logger lists.",
    "ロガー「{name}」はサイト設定にありません。このキーで送信できるのは、どのロガーにも属さない計器だけです。",
)
_ADDED = Text(
    "The key '{name}' {grant}. Copy it now: it cannot be shown again.",
    "キー「{name}」（{grant}）を作成しました。再表示できないため、今すぐ控えてください。",
)
_NO_ROLE = Text(
    "'{role}' is not a role. Use viewer, operator or admin.",
    "'{role}' という権限はありません。viewer、operator、admin のいずれかを指定してください。",
)
_NO_USER = Text(
    "{site} has no user '{name}'. `groundwatch users list` shows the names.",
    "{site} にユーザー '{name}' はいません。`groundwatch users list` で確認できます。",
)
_NOBODY_LEFT = for_user(
    "That was the last user, so nobody can see the page now. Add a user, or let this machine in without a login "
    "with `groundwatch users open`.",
    "最後のユーザーを削除したため、現在は誰もページを見られません。ユーザーを追加するか、`groundwatch users open` で"
    "このマシンからはログインなしで見られるようにしてください。",
)


@users.command(
    help=for_user(
        "Add a user, or give one a new password. The password is asked for, or read from a pipe.",
        "ユーザーを追加、またはパスワードを変更します。パスワードは対話入力か、パイプから読み取ります。",
    )
)
def add(
    site: SitePath,
    name: str,
    role: Annotated[str | None, typer.Option(help=_ROLE_HELP)] = None,
    zones: Zones = None,
    house: House = None,
    residents: Residents = False,
) -> None:
    from groundwatch.dashboards.page.accounts import Role
    from groundwatch.dashboards.page.restriction import restriction_of

    if role is not None and role not in list(Role):
        raise UserError(_NO_ROLE.format(role=role), Place(key="--role"))
    with _accounts(site) as (monitor, accounts):
        restriction = restriction_of(monitor.site, zones or [], house, residents)
        if sys.stdin.isatty():
            asked, again = for_user("Password", "パスワード"), for_user("Repeat for confirmation", "確認のため再入力")
            password = typer.prompt(asked, hide_input=True, confirmation_prompt=again, err=True)
        else:
            password = sys.stdin.readline().rstrip("\r\n")
        given = str(accounts.add(name, Role(role) if role else None, password, restriction))
        if restriction := accounts.restriction_of(name):
            given += f" ({restriction.label[user_language()]})"
    say(for_user(f"{name} may now log in as {given}.", f"{name} は {given} としてログインできます。"))


@users.command(
    help=for_user("Remove a user, who is logged out at once.", "ユーザーを削除し、ただちにログアウトさせます。")
)
def remove(site: SitePath, name: str) -> None:
    with _accounts(site) as (_, accounts):
        if not accounts.remove(name):
            raise UserError(_NO_USER.format(site=site, name=name))
        if not accounts.users():
            say(_NOBODY_LEFT)


@users.command(
    "open",
    help=for_user(
        "Once no user is left, let this machine see the page without a login again.",
        "ユーザーがいなくなったサイトを、このマシンからはログインなしで見られる状態に戻します。",
    ),
)
def open_up(site: SitePath) -> None:
    with _accounts(site) as (_, accounts):
        accounts.open_up()
    say(for_user("On loopback, the page now needs no login.", "ループバックでは、ログインなしでページを見られます。"))


@users.command("list", help=for_user("List the users and their roles.", "ユーザーと権限を一覧表示します。"))
def list_users(site: SitePath) -> None:
    with _accounts(site) as (_, accounts):
        rows = [(name, role, accounts.restriction_of(name)) for name, role in accounts.users()]
    headings = [for_user("Name", "ユーザー名"), for_user("Role", "権限"), for_user("Limited to", "閲覧範囲")]
    print_table(headings, [(name, role, part.label[user_language()] if part else "") for name, role, part in rows])


@keys.command(
    "add",
    help=for_user(
        "Print a new key. Without --logger or --network, it can only read.",
        "新しいキーを表示します。--logger も --network も指定しなければ、読み取り専用です。",
    ),
)
def add_key(
    site: SitePath,
    name: str,
    logger: Annotated[str | None, typer.Option(metavar="ID", help=_LOGGER_HELP)] = None,
    network: Annotated[str | None, typer.Option(metavar="NAME", help=_NETWORK_HELP)] = None,
    zones: Zones = None,
    house: House = None,
    residents: Residents = False,
) -> None:
    from groundwatch.dashboards.page.keys import Grant, require_name
    from groundwatch.dashboards.page.restriction import restriction_of

    for option, given in (("--logger", logger), ("--network", network)):
        if given is not None:  # an empty variable in a script must not make a key that reads everything
            require_name(given, Place(key=option))
    with _accounts(site) as (monitor, accounts):
        known = monitor.site.logger_named(logger or "")
        restriction = restriction_of(monitor.site, zones or [], house, residents)
        grant = Grant(known.id if known else logger or "", network or "", restriction)
        typer.echo(accounts.keys.add(name, grant, monitor.clock()))
    say(_ADDED.format(name=name, grant=grant.label)[user_language()])
    if logger and not known:
        say(_UNLISTED.format(name=logger)[user_language()])


@keys.command("list", help=for_user("List the keys, and what each may do.", "キーとその用途を一覧表示します。"))
def list_keys(site: SitePath) -> None:
    from groundwatch.site.times import for_people

    with _accounts(site) as (monitor, accounts):
        zone, found = monitor.site.tz, accounts.keys.all()
    print_table(
        [
            for_user("Name", "名前"),
            for_user("Use", "用途"),
            for_user("Made", "作成"),
            for_user("Last used", "最終使用"),
        ],
        [
            (
                key.name,
                key.grant.label[user_language()],
                *(for_people(t, zone) if t else "" for t in (key.made, key.used)),
            )
            for key in found
        ],
    )


@keys.command("remove", help=for_user("Revoke a key at once.", "キーをただちに失効させます。"))
def remove_key(site: SitePath, name: str) -> None:
    with _accounts(site) as (_, accounts):
        if not accounts.keys.remove(name):
            raise UserError(_NO_KEY.format(site=site, name=name))


@contextmanager
def _accounts(site: Path) -> Iterator[tuple["Monitor", "Accounts"]]:
    from groundwatch.dashboards.page.accounts import Accounts

    with open_monitor(site) as monitor:
        accounts = Accounts(monitor.folder)
        with closing(accounts.database):
            yield monitor, accounts
