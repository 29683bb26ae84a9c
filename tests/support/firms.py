"""One made-up district, and its ledger as a firm drawn at random would keep it."""

# ruff: noqa: E501
import random

from tests.support.ledgers import csv_file, workbook

# By meaning: the Japanese words, then the English ones. Commas part the words of one set.
WORDS = {
    "well": ("計器番号|観測井番号|孔番|井戸No.|観測井名|観測孔No|井戸番号|孔名|観測井", "Well ID|Well No.|Borehole|Piezometer ID|Well"),
    "point": ("測点名|測点番号|点名|測点No.|観測点番号|点番号|沈下計番号|測点", "Point ID|Point|Marker No.|Station|Point name"),
    "pump": ("計器番号|ポンプ番号|ポンプNo.|機器番号|設備番号", "Pump ID|Pump No.|Tag|Pump"),
    "id": ("計器番号|測点番号|点名|管理番号|計器No.|ID|記号", "ID|Instrument ID|Instrument No.|Tag|Ref"),
    "name": ("設置場所|設置位置|所在地|場所|住所|設置箇所", "Location|Address|Description|Place"),
    "zone": ("工区|地区|ブロック|エリア|工区名|対策区域|街区|施工ブロック", "Zone|Area|Block|Section|District"),
    "kind": ("種別|計器種別|種類|区分|計測項目", "Type|Kind|Instrument type|Category"),
    "xy": ("X座標,Y座標|X,Y|座標X,座標Y|X(北),Y(東)|北距,東距|平面直角X,平面直角Y", "Northing,Easting|X (north),Y (east)|N,E"),
    "angles": ("緯度,経度|北緯,東経|緯度(度),経度(度)", "Latitude,Longitude|Lat,Lon|Lat.,Long."),
    "top": ("管頭標高|管頭高|孔口標高|管天端高|管口標高|孔口高|天端標高|基準標高", "Top of casing|TOC elevation|Casing top|Pipe top level|Collar elevation"),
    "ground": ("地盤高|地盤標高|GH|地表面標高|地表高|G.H.|GL標高|現況地盤高", "Ground level|Ground elevation|GL|Surface elevation"),
    "target": ("目標水位|目標地下水位|計画水位|設計水位|低下目標水位|管理目標水位", "Target level|Target water level|Design water level|Target"),
    "initial": ("初期標高|基準標高|初期値|初期高|初回標高|基準高|当初標高", "Initial elevation|Baseline level|Initial RL|Reference elevation"),
    "limits": (
        "一次管理値,二次管理値,限界値|注意値,警戒値,限界値|1次管理基準値,2次管理基準値,3次管理基準値|第1管理値,第2管理値,許容値"
        "|注意レベル,警戒レベル,中止レベル|管理値Ⅰ,管理値Ⅱ,管理値Ⅲ|管理基準値(注意),管理基準値(警戒),管理基準値(限界)",
        "Caution,Warning,Critical|Alert level,Action level,Alarm level|Trigger 1,Trigger 2,Trigger 3|Level 1 limit,Level 2 limit,Level 3 limit",
    ),
    "house": ("家屋番号|家屋No.|建物番号|家屋ID|物件番号", "House ID|House No.|Building|Building ID"),
    "owner": ("所有者|所有者名|氏名|居住者|家屋名", "Owner|Owner name|Resident"),
    "corner": ("位置|測点位置|隅|方位|隅角部", "Corner|Position"),
    "remarks": ("備考|摘要|特記事項|メモ|記事", "Remarks|Notes|Comment"),
    "outside": ("区域外|対策区域外|止水壁外|壁外", "outside the wall|Outside wall|outside"),
    "kinds": (
        "観測井,沈下観測点,家屋,ポンプ|地下水位,地表面沈下,家屋傾斜,揚水量|水位計,沈下鋲,建物,排水ポンプ|水位観測孔,水準点,家屋調査,流量計|井戸,沈下,家屋測点,揚水ポンプ",
        "Wells,Settlement points,Houses,Pumps|Piezometer,Levelling,Building,Flow meter|Groundwater,Settlement,House corners,Discharge",
    ),
    "tp": ("(T.P.m)|(TP.m)|(T.P.+m)| T.P.(m)|[m T.P.]|(TP)|(標高m)", " (m T.P.)| (T.P. m)| [m TP]| (m elev.)"),
    "gl": ("(GL-m)|(G.L.-m)|(GL−m)| GL-(m)|(深度m)", " (m bgl)| (GL-m)| (m below ground)| (depth, m)"),
    "other": ("孔径(mm)|掘削深度(m)|メーカー|型式|製造番号|ストレーナ区間|担当者|写真番号", "Diameter (mm)|Serial No.|Make|Borehole depth (m)|Checked by"),
}  # fmt: skip
ORIGIN = (36.0, 139 + 50 / 60)  # of plane zone IX
_CORNERS = [("北西", "NW", 8, 0), ("北東", "NE", 8, 10), ("南東", "SE", 0, 10), ("南西", "SW", 0, 0)]


def district(rng):
    """Rows by kind. Heights are in T.P., and a well's target and limits are depths."""

    def row(name, n, **more):
        place = {"x": round(rng.uniform(-41200, -41000), 3), "y": round(rng.uniform(19800, 20100), 3)}
        return {"id": name, "zone": "AB"[n % 2], **place, **more}

    wells = [
        row(f"W-{n}", n, ground=round(rng.uniform(3.1, 3.8), 2), target=3.0, limits=(3.0, 2.5)) for n in range(1, 6)
    ]
    for well in wells:
        well["top"] = round(well["ground"] + rng.choice([0.35, -0.12]), 2)
    wells[-1].update(target=None, limits=(None, None), outside=True)
    points = [row(f"S-{n}", n, initial=round(rng.uniform(3.1, 3.8), 3), limits=(30, 40, 50)) for n in range(1, 5)]
    corners = [
        {**house, "id": f"H{n}-{i}", "corner": names, "x": round(house["x"] + north, 3), "y": round(house["y"] + east, 3)}
        for n, house in enumerate([row("", n, house=f"H{n}", initial=3.874) for n in (1, 2)], 1)
        for i, (*names, north, east) in enumerate(_CORNERS, 1)
    ]  # fmt: skip
    return [wells, points, corners, [row(f"P-{n}", n) for n in (1, 2)]]


def angles(row):
    """Good to a few hundred metres, which is enough for numbers that are only to be carried over."""
    return round(ORIGIN[0] + row["x"] / 110950, 7), round(ORIGIN[1] + row["y"] / 90570, 7)


def ledger_of(seed, folder, words=WORDS):
    """The file, the answers that its user would give as options, and what is true."""
    rng = random.Random(seed)
    english, wide, geographic, in_gl, titled, bare = (rng.random() < p for p in (0.2, 0.2, 0.3, 0.35, 0.5, 0.2))
    layout = rng.choice(["sheets"] * 5 + ["unnamed", "one", "one", "csv", "csv"])
    word = {key: rng.choice(both[english].split("|")) for key, both in words.items()}
    kinds, ranks = word["kinds"].split(","), word["limits"].split(",")
    height = rng.choice(["(m)", ""]) if bare else word["tp"]
    level = word["gl"] if in_gl else height
    metre, signed, together = rng.choice(["(m)", ""]), rng.random() < 0.2, layout in ("one", "csv")
    if together and word["top"] == word["initial"]:
        word["top"] = words["top"][english].split("|")[0]

    def cells(row, k):
        def water(depth):
            return depth and ((-depth if signed else depth) if in_gl else round(row["ground"] - depth, 2))

        out = {word["id" if together else ("well", "point", "point", "pump")[k]]: row["id"], word["zone"]: row["zone"]}
        if geographic:
            out |= zip(word["angles"].split(","), angles(row), strict=True)
        else:
            out |= {name + metre: row[axis] for name, axis in zip(word["xy"].split(","), "xy", strict=True)}
        if together:
            out[word["kind"]] = kinds[k]
        if k == 0:
            out |= {word["top"] + height: row["top"], word["ground"] + height: row["ground"]}
            out |= {word["target"] + level: water(row["target"]), word["name"]: "Park" if english else "1丁目2番地先"}
            out |= {rank + level: water(depth) for rank, depth in zip(ranks, row["limits"], strict=False)}
            out |= {word["remarks"]: word["outside"] if "outside" in row else "", word["other"]: 12}
        if k == 1:
            out |= {f"{rank}(mm)": mm for rank, mm in zip(ranks, row["limits"], strict=True)}
        if k in (1, 2):
            out[word["initial"] + height] = row["initial"]
        if k == 3:
            out[word["name"]] = "Manhole pump" if english else "マンホールポンプ"
        if k == 2:
            out |= {word["house"]: row["house"], word["owner"]: "Owner A", word["corner"]: row["corner"][english]}
        return out

    def table(rows, between="|"):
        headings = list(dict.fromkeys(name for row in rows for name in row))
        if rng.random() < 0.7:
            rng.shuffle(headings)
        lines = [[each.translate({c: c + 0xFEE0 for c in range(33, 127)}) if wide else each for each in headings]]
        lines += [["" if row.get(each) is None else str(row[each]) for each in headings] for row in rows]
        if rng.random() < 0.4:
            lines = [[str(n or "No."), *line] for n, line in enumerate(lines)]
        title = (
            "Instrument register\nJapan Plane Rectangular CS IX\n\n" if english else "計器台帳\n平面直角座標 第IX系\n\n"
        )
        quoted = '"{}"' if between == "," else "{}"
        return title * titled + "\n".join(between.join(map(quoted.format, line)) for line in lines)

    truth = district(rng)
    rows = [[cells(row, k) for row in each] for k, each in enumerate(truth)]
    everything = [row for each in rows for row in each]
    if layout == "csv":
        path = csv_file(folder, table(everything, ",").replace("−", "－"), "cp932")
    elif layout == "one":
        path = workbook(folder / "list.xlsx", {"Sheet1": table(everything)})
    else:
        names = kinds if layout == "sheets" else [f"Sheet{n}" for n in range(1, 5)]
        path = workbook(folder / "list.xlsx", dict(zip(names, map(table, rows), strict=True)))
    return path, {} if titled or geographic else {"plane_zone": "9"}, truth


def faults(site, truth):
    """Each (id, what, found, true) in which the site is not the district."""
    sensors, houses = {each.id: each for each in site.sensors}, {c.sensor: h.id for h in site.houses for c in h.corners}
    found = [(name, "id", name, None) for name in sensors.keys() - {row["id"] for rows in truth for row in rows}]
    for kind, rows in zip(("water_level", "settlement", "settlement", "discharge"), truth, strict=True):
        for row in rows:
            if not (got := sensors.get(row["id"])):
                found.append((row["id"], "id", None, row["id"]))
                continue
            limits = got.limits_depth_m if kind == "water_level" else got.limits_mm
            ranked = {
                level: n
                for level, n in zip(("caution", "warning", "critical"), row.get("limits", ()), strict=False)
                if n
            }
            pairs = {
                "kind": (got.kind, kind),
                "zone": (got.zone, row["zone"]),
                "place": ((got.x_north_m, got.y_east_m), (row["x"], row["y"])) if got.x_north_m else ((got.latitude, got.longitude), angles(row)),
                "ground": (got.ground_elevation_m, row.get("ground")),
                "pipe": (got.pipe_height_m or None, round(row["top"] - row["ground"], 2) if "top" in row else None),
                "initial": (got.initial_elevation_m, row.get("initial")),
                "target": (got.target_depth_m, row.get("target")),
                "limits": (limits and {level.name.lower(): n for level, n in limits.by_level.items()}, ranked or None),
                "outside": (got.outside_wall, "outside" in row),
                "house": (houses.get(row["id"]), row.get("house")),
            }  # fmt: skip
            found += [(row["id"], what, *pair) for what, pair in pairs.items() if pair[0] != pair[1]]
    return found
