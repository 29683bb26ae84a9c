"""The name of a file's format. It is apart because `read` needs it, and loads no site."""

from groundwatch.ingest.files.recording import Recording
from groundwatch.language import Text

_FORMATS = {
    "table": "表",
    "level survey": "水準測量の成果表",
    "JMA weather": "気象庁の気象データ",
    "MLIT hydrology": "国土交通省の水文水質データ",
}


def described(recording: Recording) -> Text:
    name, serial = recording.format, recording.serial
    return Text(name, _FORMATS.get(name, name)) + (
        Text(f", serial {serial}", f"、シリアル番号 {serial}") if serial else Text("", "")
    )
