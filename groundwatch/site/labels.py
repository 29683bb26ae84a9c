"""The site file's tables, keys and values, in the words of forms and reports."""

from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path

from groundwatch.language import Text
from groundwatch.site.kinds import Kind
from groundwatch.site.levels import Level

LABELS = {
    # Tables
    "site": Text("Site", "サイト"),
    "zones": Text("Zones", "工区"),
    "sensors": Text("Instruments", "計器"),
    "houses": Text("Houses", "家屋"),
    "boreholes": Text("Boreholes", "ボーリング"),
    "levees": Text("Levees", "堤防"),
    "loggers": Text("Loggers", "ロガー"),
    "stages": Text("Stages", "施工段階"),
    "fills": Text("Fills", "盛土"),
    "clay_profiles": Text("Clay profiles", "粘土層モデル"),
    "recipients": Text("Recipients", "通知先"),
    "imports": Text("Columns of files", "ファイルの列の対応"),
    "feeds": Text("Feeds", "受信形式"),
    "brokers": Text("Brokers", "ブローカー"),
    "alerts": Text("Alerts", "警報"),
    "levels": Text("Names of the levels", "レベルの名称"),
    "overrides": Text("Exceptions", "個別設定"),
    "report": Text("Report", "報告書"),
    "settlement": Text("Judging of settlement", "沈下の判定基準"),
    "map": Text("Map", "地図"),
    "watch": Text("Watched folders", "監視フォルダー"),
    "earthquakes": Text("Earthquakes", "地震"),
    "liquefaction": Text("Liquefaction", "液状化判定"),
    "groundwater": Text("Groundwater", "地下水の解析"),
    "maintenance": Text("Maintenance", "保守点検"),
    # Keys
    "folder": Text("Folder", "フォルダー"),
    "drawings": Text("Drawings", "図面"),
    "tiles": Text("Background map", "背景地図"),
    "device": Text("Device's ID", "機器ID"),
    "removed": Text("Removed on", "撤去日"),
    "gateway": Text("Gateway", "ゲートウェイ"),
    "former_gateways": Text("Former gateways", "以前のゲートウェイ"),
    "moves": Text("Moves", "移設"),
    "id": Text("ID", "番号"),
    "name": Text("Name", "名称"),
    "kind": Text("Kind", "種別"),
    "zone": Text("Zone", "工区"),
    "timezone": Text("Time zone", "タイムゾーン"),
    "language": Text("Language", "言語"),
    "plane_zone": Text("Plane coordinate zone", "平面直角座標の系番号"),
    "initial_depth_m": Text("Water level before the works (GL− m)", "施工前の地下水位（GL− m）"),
    "latitude": Text("Latitude", "緯度"),
    "longitude": Text("Longitude", "経度"),
    "x_north_m": Text("X, north (m)", "X座標（北、m）"),
    "y_east_m": Text("Y, east (m)", "Y座標（東、m）"),
    "ground_elevation_m": Text("Ground level (T.P. m)", "地盤高（T.P. m）"),
    "pipe_height_m": Text("Pipe top above ground (m)", "管頭の立上り（m）"),
    "initial_elevation_m": Text("Initial height (T.P. m)", "初期標高（T.P. m）"),
    "measures": Text("Its readings are", "計測値の表し方"),
    "unit": Text("Unit of its readings", "計測値の単位"),
    "interval": Text("Read every", "観測間隔"),
    "earlier_intervals": Text("Earlier intervals", "以前の観測間隔"),
    "read_by_hand": Text("Read by hand", "手測り"),
    "installed": Text("Installed on", "設置日"),
    "retired": Text("Retired on", "撤去日"),
    "outside_wall": Text("Outside the wall", "止水壁の外側"),
    "position": Text("Place between the drains", "排水管との位置関係"),
    "benchmark": Text("Benchmark", "基準点"),
    "held": Text("Benchmark's corrections", "基準点の補正"),
    "revisions": Text("Dated revisions", "設定の改訂"),
    "calibration": Text("Calibration", "校正"),
    "corners": Text("Corners", "測点"),
    "catchment_m2": Text("Area drained (m²)", "集水面積（m²）"),
    "drain_depth_m": Text("Depth of the drains (GL− m)", "排水管の深さ（GL− m）"),
    "paired_well": Text("Paired well", "対応する観測井"),
    "information_only": Text("For information only", "参考扱い（判定対象外）"),
    "target_depth_m": Text("Target level (GL− m)", "目標水位（GL− m）"),
    "limits_depth_m": Text("Water level limits (GL− m)", "管理水位（GL− m）"),
    "limits_drawdown_m": Text("Drawdown limits outside the wall (m)", "壁外の水位低下量の管理値（m）"),
    "limits_mm": Text("Settlement limits (mm)", "沈下量の管理値（mm）"),
    "limits_tilt_per_mille": Text("Tilt limits (1/1000)", "傾斜の管理値（1/1000）"),
    "limits_distortion_per_mille": Text("Distortion limits (1/1000)", "変形角の管理値（1/1000）"),
    "penetration_limit_mm": Text("Limit of penetration (mm)", "めり込み沈下量の許容値（mm）"),
    "above": Text("Upper limits", "上限値"),
    "below": Text("Lower limits", "下限値"),
    **{level.key: Text(level.key.capitalize(), level.label.ja) for level in Level},
    "subject": Text("Instrument", "計器"),
    "limit": Text("fixed limit", "管理値"),
    **{kind.value: kind.label for kind in Kind},
    "start": Text("Start", "開始日"),
    "end": Text("End", "完了日"),
    "depth_m": Text("Planned level (GL− m)", "計画水位（GL− m）"),
    "limits_follow_stages": Text("Water level limits follow the stages", "管理水位を施工段階に連動"),
    "approval": Text("Begins", "開始の条件"),
    "works_ended": Text("End of the works", "工事完了日"),
    "not_applicable": Text("Criteria that do not apply", "対象外とする判定項目"),
    "confirmed": Text("Confirmed as right, though unusual", "確認済み（異例だが正しい）"),
    "wells": Text("Wells that give its water level", "水位に用いる観測井"),
    "ground_above_wells_m": Text("Its ground above the wells' (m)", "観測井の地盤からの高さ（m）"),
    "survey_water_depth_m": Text("Water level when bored (GL− m)", "調査時の地下水位（GL− m）"),
    "motion": Text("Design earthquake", "設計地震動"),
    "pga_gal": Text("peak acceleration (gal)", "地表面加速度（gal）"),
    "magnitude": Text("magnitude", "マグニチュード"),
    "inland": Text("inland type", "内陸直下型"),
    "method": Text("Method", "判定方法"),
    "target": Text("Target", "目標"),
    "rank": Text("rank", "判定ランク"),
    "stage_hold": Text("A stage is held for", "各段階の保持期間"),
    "role": Text("Role", "区分"),
    "email": Text("E-mail", "メールアドレス"),
    "webhook": Text("Webhook address", "WebhookのURL"),
    "apprise": Text("Chat address (Apprise)", "チャットのURL（Apprise）"),
    "min_level": Text("Told from", "通知するレベル"),
    "digest": Text("Digest", "日次・週次まとめ"),
    "monthly_to": Text("Gets the monthly report", "月次報告書の送付先"),
}
CHOICES = {
    "not_applicable": {
        "water": Text("water level", "地下水位"),
        "rank": Text("liquefaction rank", "液状化判定ランク"),
        "settlement": Text("settlement", "沈下量"),
        "converged": Text("convergence of settlement", "沈下の収束"),
        "tilt": Text("tilt of houses", "家屋の傾斜"),
        "outside": Text("effect outside the wall", "止水壁外への影響"),
    },
    "confirmed": {"sign": Text("sign", "符号"), "size": Text("size", "大きさ"), "zero": Text("zero", "初期値")},
    "approval": {"awaited": Text("once approved", "承認を待つ"), "given": Text("approved", "承認済み")},
    "role": {"operator": Text("operator", "運用担当"), "consultant": Text("consultant", "コンサルタント")},
    "digest": {"daily": Text("daily", "毎日"), "weekly": Text("weekly", "毎週")},
    "language": {"ja": Text("Japanese", "日本語"), "en": Text("English", "英語")},
    "position": {"drain": Text("at a drain", "排水管の直近"), "midway": Text("midway", "排水管の中間")},
    "measures": {
        "depth": Text("depths below ground (GL−)", "地表からの深さ（GL−）"),
        "dip": Text("depths below the pipe's top", "管頭からの深さ"),
        "elevation": Text("heights (T.P.)", "標高（T.P.）"),
        "height": Text("heights above the sensor", "センサーからの水深"),
        "settlement": Text("settlements, down positive", "沈下量（下向きが正）"),
        "heave": Text("movements, up positive", "変位量（上向きが正）"),
        "total": Text("running totals", "積算値"),
    },
}
_SPANS = (
    (timedelta(days=1), Text("{:g} d", "{:g}日")),
    (timedelta(hours=1), Text("{:g} h", "{:g}時間")),
    (timedelta(minutes=1), Text("{:g} min", "{:g}分")),
)


def label(*keys: str) -> Text:
    """A key that no form has can only be written by hand, so its writer knows it by its own name."""
    return Text(", ", "・").join(LABELS.get(key) or Text(key, key) for key in keys)


def in_words(key: str, value: object, zone: tzinfo) -> Text:
    match value:
        case None | "" | ():
            return Text("none", "なし")
        case bool():
            return Text("yes", "はい") if value else Text("no", "いいえ")
        case Kind() | Level():
            return value.label
        case tuple():
            return Text(", ", "、").join(in_words(key, each, zone) for each in value)
        case timedelta():
            unit, words = next((each for each in _SPANS if not value % each[0]), _SPANS[-1])
            return Text(words.en.format(value / unit), words.ja.format(value / unit))
        case datetime():
            local = value.astimezone(zone)
            plain = f"{local:%Y-%m-%d}" if local.time() == time.min else f"{local:%Y-%m-%d %H:%M}"
        case float():
            plain = f"{value:z.10g}"
        case _:
            plain = value.name if isinstance(value, Path) else str(value)
    return CHOICES.get(key, {}).get(plain) or Text(plain, plain)
