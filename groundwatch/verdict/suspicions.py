"""What may be wrong with a sensor, and which key settles it."""

from groundwatch.site import Text
from groundwatch.site.labels import CHOICES
from groundwatch.verdict.outcomes import Reason

_SIZE = Text(
    "Check its unit, and that it is fixed to the ground. "
    "If the readings are right, tick its size as confirmed on its form.",
    "計測値の単位と計器の固定状況を確認する。計測値が正しければ、計器の設定で「大きさ」を確認済みとする。",
)
_DATUM = Text(
    "Check it with a hand dip, and correct its unit or the form of its readings. "
    "If the readings are right, tick its {key} as confirmed on its form.",
    "手測りで確認し、計測値の単位か表し方を修正する。正しければ、計器の設定で「{key}」を確認済みとする。",
)
_DATUM_SIZE, _DATUM_SIGN = (_DATUM.format(key=CHOICES["confirmed"][key]) for key in ("size", "sign"))
_THAW = Text(
    'Check it by hand, and withdraw the frozen readings. If they are right, add skip_checks = ["stuck"].',
    '手測りで確認し、固着した計測値を棄却する。計測値が正しければ skip_checks = ["stuck"] を追加する。',
)
RISEN = Reason(
    Text("shows {mm:.1f} mm of heave: its sign may be reversed", "{mm:.1f} mm の隆起を示し、符号の誤りが疑われる"),
    Text(
        'If settlement is written as negative, set measures = "heave". '
        "If the ground did rise, tick its sign as confirmed on its form.",
        '沈下を負で記録している場合は measures = "heave" とする。'
        "実際の隆起であれば、計器の設定で「符号」を確認済みとする。",
    ),
)
NEVER_MOVED = Reason(
    Text(
        "has moved only {mm:.2f} mm: it may be stuck, or read in metres",
        "変動が {mm:.2f} mm しかなく、固着または m 単位での記録が疑われる",
    ),
    _SIZE,
)
TOO_SMALL = Reason(
    Text(
        "shows {mm:z.1f} mm against {expected:.0f} mm {by}: it may be stuck, or its unit wrong",
        "{by} {expected:.0f} mm に対して {mm:z.1f} mm で、固着または単位の誤りが疑われる",
    ),
    _SIZE,
)
MISDATED = Reason(
    Text(
        "was read from {first} to {last}, when its dates say it was not in service",
        "運用期間外の {first}〜{last} に計測値がある",
    ),
    Text(
        "Correct its date of installation or retirement. If it was not in the ground then, withdraw those readings.",
        "設置日または撤去日を修正する。設置されていなかった場合は、その計測値を棄却する。",
    ),
)
BY_DESIGN, NEARBY = Text("by design", "設計値"), Text("at its neighbours", "周辺の")
LATE_ZERO = Reason(
    Text(
        "starts from zero after the load, so earlier settlement is missing",
        "載荷後に0から計測を始めており、それ以前の沈下が不明",
    ),
    Text(
        "Add the earlier settlement as its offset. If there was none, tick its zero as confirmed on its form.",
        "それ以前の沈下量を offset に設定する。沈下がなかった場合は、計器の設定で「初期値」を確認済みとする。",
    ),
)
BELOW_ZERO = Reason(
    Text(
        "starts at {mm:.1f} mm, so as much settlement is missing",
        "初期値が {mm:.1f} mm で、その分の沈下が計上されていない",
    ),
    Text(
        "Set its offset so that it starts from zero. If the ground had risen, tick its zero as confirmed on its form.",
        "初期値が0となるよう offset を設定する。実際の隆起であれば、計器の設定で「初期値」を確認済みとする。",
    ),
)
RESET = Reason(
    Text(
        "jumped back by {mm:.0f} mm on {date}: it may have been reset",
        "{date} に {mm:.0f} mm 戻っており、再設置や初期化が疑われる",
    ),
    Text(
        "Add a revision with that offset. If the ground did rise, tick its zero as confirmed on its form.",
        "revisions の offset で補正する。実際の隆起であれば、計器の設定で「初期値」を確認済みとする。",
    ),
)
TWIN = Reason(
    Text(
        "has the very readings of {other}: one channel may feed both",
        "{other} と計測値が完全に一致し、割当ての重複が疑われる",
    ),
    Text("Check which channel or column goes to which sensor.", "チャンネルや列と計器の対応を確認する。"),
)
NOTHING = Text("nothing suspect", "疑わしい点なし")
FROZEN = Reason(Text("gave one reading for {run}: it may be frozen", "{run}同じ値で、固着が疑われる"), _THAW)
FLAT = Reason(
    Text(
        "stood still for {run} while its neighbours moved", "周辺の水位が変動するなか {run}変化がなく、固着が疑われる"
    ),
    _THAW,
)
TOO_DEEP = Reason(
    Text(
        "reads {m:.2f} m, below {what}: its unit or datum may be wrong",
        "{m:.2f} m は{what}より深く、単位または基準の誤りが疑われる",
    ),
    _DATUM_SIZE,
)
THE_LOG, THE_DRAINS = (
    Text("the depth that is assessed", "判定の対象深度"),
    Text("what the drains can reach", "排水で到達しうる深さ"),
)
ABOVE_GROUND = Reason(
    Text(
        "reads {m:.2f} m, above the ground: its sign may be reversed", "{m:.2f} m は地表より上で、符号の誤りが疑われる"
    ),
    _DATUM_SIGN,
)
DEEP_BEFORE = Reason(
    Text(
        "read {m:.2f} m before the works, against an initial depth of {initial:g} m: its unit or datum may be wrong",
        "初期水位 {initial:g} m に対して施工前に {m:.2f} m を示し、単位または基準の誤りが疑われる",
    ),
    _DATUM_SIZE,
)
ROSE_OUTSIDE = Reason(
    Text(
        "has risen {m:.2f} m since the works: it may give elevations",
        "施工後に {m:.2f} m 上昇しており、標高での記録が疑われる",
    ),
    _DATUM_SIGN,
)
UNLOWERED = Reason(
    Text(
        "fell {m:z.2f} m under a lowering of {planned:.2f} m: it may give elevations, or be blocked",
        "{planned:.2f} m の水位低下に対して低下量が {m:z.2f} m で、標高での記録または目詰まりが疑われる",
    ),
    _DATUM_SIGN,
)
