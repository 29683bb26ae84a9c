"""Brokers, and the topics on them that carry a site's readings."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Id, Section, parse_zone, refers_to

DEVICE_LEVEL = "{device}"  # in a topic: matches like +, and names the logger
VARIABLE = re.compile(r"\$\{(\w+)\}")

Format = Literal["native", "ttn", "chirpstack", "soracom", "csijson", "json", "csv", "bytes"]

_WITH_FIELDS = ("ttn", "chirpstack", "soracom", "json")
_FORMATS_OF_KEY = {
    "records": _WITH_FIELDS,
    "device": (*_WITH_FIELDS, "csv"),
    "time": (*_WITH_FIELDS, "csv"),
    "time_format": (*_WITH_FIELDS, "csv"),
    "counter": ("soracom", "json", "csv"),
    "columns": ("soracom", "csv"),
    "delimiter": ("soracom", "csv"),
    "hex": ("soracom", "json", "csv"),
    "base64": ("soracom", "json", "csv"),
    "fields_only": ("ttn", "chirpstack"),
}


def _one_or_more(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _url(url: str) -> str:
    if "@" in url:
        raise Invalid(
            Text(
                'leave the user and password out, and give them as username = "…" and password = "${NAME}"',
                'ユーザー名とパスワードは URL に含めず、username = "…" と password = "${NAME}" で指定してください',
            )
        )
    if not VARIABLE.fullmatch(url) and not re.fullmatch(r"mqtts?://[^/?#\s]+/?", url):
        raise Invalid(
            Text(
                'write it as "mqtt://host:1883" or "mqtts://host:8883"',
                '"mqtt://host:1883" か "mqtts://host:8883" の形で書いてください',
            )
        )
    return url


def _secret(text: str) -> str:
    if not VARIABLE.fullmatch(text):
        raise Invalid(
            Text(
                'keep the password in an environment variable, and write its name here as "${NAME}"',
                'パスワードは環境変数に入れ、ここにはその名前を "${NAME}" の形で書いてください',
            )
        )
    return text


def _beside_the_site_file(name: str, info: ValidationInfo) -> str:
    return str(Path(info.context["folder"], name)) if info.context else name


def _broker_id(name: str) -> str:
    if name.startswith("("):
        raise Invalid(Text("begin the id with something other than a bracket", "id は括弧以外の文字で始めてください"))
    return name


def _topic(topic: str) -> str:
    *levels, last = topic.split("/")
    named = [level for level in (*levels, last.removeprefix("#") and last) if level not in ("+", DEVICE_LEVEL)]
    if any(re.search(r"[+#{}\x00-\x1f\x7f]", level) for level in named) or topic.count(DEVICE_LEVEL) > 1:
        raise Invalid(
            Text(
                "+ and one {device} must each fill a level between slashes, and # may only be the last level",
                "+ と {device}（1個まで）はスラッシュ間の階層全体に、# は最後の階層にだけ使えます",
            )
        )
    if topic.startswith("$share/"):
        raise Invalid(
            Text(
                "a shared subscription would give readings away to others; leave out $share/ and the group",
                "共有サブスクリプションでは計測値が他の受信者に渡ります。$share/ とグループ名を除いてください",
            )
        )
    return topic


FieldPath = Annotated[str, Field(min_length=1, max_length=200)]
OneOrMore = Annotated[tuple[FieldPath, ...], BeforeValidator(_one_or_more)]
_File = Annotated[FieldPath, AfterValidator(_beside_the_site_file)]


class BrokerEntry(Section):
    """A broker besides the site's own, such as a radio network's."""

    id: Annotated[Id, AfterValidator(_broker_id)]
    url: Annotated[str, AfterValidator(_url)]
    username: str | None = None
    password: Annotated[str, AfterValidator(_secret)] | None = None
    ca_file: _File | None = None
    cert_file: _File | None = None
    key_file: _File | None = None
    client_id: Id | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.password and not self.username:
            raise Invalid(
                Text("a password needs a username; add it", "password には username が必要です。追加してください")
            )
        if self.key_file and not self.cert_file:
            raise Invalid(
                Text("a key_file needs its cert_file; add it", "key_file には cert_file が必要です。追加してください")
            )
        if (self.ca_file or self.cert_file) and self.url.startswith("mqtt://"):
            raise Invalid(
                Text(
                    "certificates need TLS; begin the url with mqtts://",
                    "証明書には TLS が必要です。url を mqtts:// で始めてください",
                )
            )
        return self


class Feed(Section):
    """A topic, and how to read the messages on it."""

    topic: Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_topic)]
    format: Format
    broker: Annotated[str, refers_to("brokers")] = ""  # the site's own
    logger: Annotated[str, refers_to("loggers")] | None = None
    timezone: Annotated[str, AfterValidator(lambda name: parse_zone(name).key)] | None = None
    records: FieldPath | None = None
    device: FieldPath | None = None
    time: OneOrMore = ()
    time_format: FieldPath | None = None
    counter: FieldPath | None = None
    columns: Annotated[tuple[str, ...], Field(max_length=1000)] = ()
    delimiter: Annotated[str, Field(pattern=r'^[^"\r\n]$')] = ","
    hex: FieldPath | None = None
    base64: FieldPath | None = None
    fields_only: bool = False

    @property
    def subscription(self) -> str:
        return self.topic.replace(DEVICE_LEVEL, "+")

    @model_validator(mode="after")
    def _fits_the_format(self) -> Self:
        for key, formats in _FORMATS_OF_KEY.items():
            if key in self.model_fields_set and self.format not in formats:
                raise Invalid(
                    Text(
                        f"{key} applies to the formats {', '.join(formats)}, not {self.format}; remove it",
                        f"{key} は形式 {', '.join(formats)} 用で、{self.format} には使えません。削除してください",
                    )
                )
        if self.format in ("json", "csv", "bytes") and not (self.logger or self.device or DEVICE_LEVEL in self.topic):
            raise Invalid(
                Text(
                    "say whose messages these are: give logger or device, or put {device} in the topic",
                    "送信元が分かりません。logger か device を指定するか、topic に {device} を入れてください",
                )
            )
        if self.format == "csv" and not any(self.columns):
            raise Invalid(
                Text(
                    'name the columns, as in columns = ["time", "level"]',
                    'columns = ["time", "level"] のように列名を指定してください',
                )
            )
        named = [name.casefold() for name in self.columns if name]
        if len(set(named)) < len(named):
            raise Invalid(
                Text(
                    'two columns have the same name; give each its own, or "" to skip one',
                    '同じ名前の列があります。別々の名前にするか、読み飛ばす列は "" にしてください',
                )
            )
        return self
