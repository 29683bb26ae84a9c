"""One analysis cycle."""

from typing import Annotated

import typer

from groundwatch.cli.common import SitePath, open_monitor, parse_time, print_table, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user

commands = typer.Typer()


@commands.command(
    help=for_user(
        "Run one analysis and alert cycle. A time before the last cycle is only looked at: nothing changes.",
        "解析と警報判定を1回実行します。前回の解析より前の日時を指定した場合は、表示するだけで何も変更しません。",
    )
)
def analyse(
    site: SitePath,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help=for_user("Use nothing measured after this time.", "この日時より後の計測値は使いません。"),
        ),
    ] = None,
) -> None:
    from groundwatch.monitor.fits.cache import FitsUnavailable
    from groundwatch.monitor.fits.executors import fit_executor
    from groundwatch.monitor.monitor import CLOCK_SLACK

    unfitted = None
    with open_monitor(site) as monitor, fit_executor(monitor.settings) as executor:
        time = parse_time(at, "--at", monitor.site.tz)
        if time and time > monitor.clock() + CLOCK_SLACK:
            raise UserError(
                Text(
                    f"{at} lies in the future. Give a time up to now.",
                    f"{at} は未来です。現在までの日時にしてください。",
                ),
                Place(key="--at"),
            )
        monitor.process()
        if time and monitor.last_cycle and time < monitor.last_cycle:
            say(
                for_user(
                    "That time is before the last cycle, so no result or alert is changed.",
                    "前回の解析より前の日時のため、結果も警報も変更しません。",
                )
            )
            cycle = monitor.look_back(time, executor)
        else:
            try:
                monitor.refit(executor, time)
            except FitsUnavailable as error:  # alerts do not wait for a cluster
                unfitted = error
            cycle = monitor.analyse(time)
            monitor.deliver()
        failed = ", ".join(monitor.fits.failed(monitor.site))
    language = cycle.site.site.language
    if found := sorted((finding for finding in cycle.findings if finding.level), key=lambda finding: -finding.level):
        rows = [(cycle.site.levels.label(f.level)[language], f.rule, f.subject, f.summary[language]) for f in found]
        print_table(for_user("Level Rule Subject Finding", "レベル 種別 対象 内容").split(), rows)
    unknown = sum(cycle.history.current(sensor.id) is None for sensor in cycle.site.sensors)
    count, sensors = len(found), len(cycle.site.sensors)
    say(
        for_user(
            f"{count} findings; {unknown} of {sensors} sensors have no fresh, good reading.",
            f"該当事項は {count} 件です。{sensors} 台の計器のうち {unknown} 台に、最新の有効な計測値がありません。",
        )
    )
    if failed:
        say(
            for_user(
                f"The fit of {failed} failed; see above. Any earlier fit stays in use.",
                f"{failed} のモデル同定に失敗しました（上記参照）。以前の同定結果があれば使い続けます。",
            )
        )
    if unfitted:
        raise unfitted
