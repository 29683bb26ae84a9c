BEGIN TRANSACTION;
CREATE TABLE amended (
        amendment INTEGER, series TEXT, time_ms INTEGER, original REAL, value REAL, is_dip INTEGER,
        PRIMARY KEY (series, time_ms, amendment)
    ) WITHOUT ROWID
    ;
INSERT INTO "amended" VALUES(1,'S1',1774990800000,34.4,34.1,0);
INSERT INTO "amended" VALUES(2,'S1',1774994400000,34.5,NULL,0);
CREATE TABLE amendments (
        id INTEGER PRIMARY KEY, made_ms INTEGER, name TEXT, reason TEXT, action TEXT, origin TEXT, undoes INTEGER,
        spans TEXT, readings INTEGER, followed INTEGER
    );
INSERT INTO "amendments" VALUES(1,1775012400000,'測量','入力の誤り','correct','',NULL,'{"S1": [1774990800000, 1774990800000]}',1,1);
INSERT INTO "amendments" VALUES(2,1775012400000,'測量','点検中','withdraw','',NULL,'{"S1": [1774994400000, 1774994400000]}',1,1);
CREATE TABLE changes (sensor TEXT PRIMARY KEY, start_ms INTEGER, end_ms INTEGER);
CREATE TABLE frames (
        logger TEXT, time_ms INTEGER, session TEXT, counter INTEGER, checksum INTEGER, missed INTEGER,
        PRIMARY KEY (logger, time_ms, counter)
    ) WITHOUT ROWID;
CREATE TABLE messages (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        received_ms INTEGER, source TEXT, topic TEXT, payload BLOB, retained INTEGER
    );
INSERT INTO "messages" VALUES(1,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30342D30315430323A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35312C20225331223A2033342E397D7D',0);
INSERT INTO "messages" VALUES(2,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30342D30315430313A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35322C20225331223A2033342E387D7D',0);
INSERT INTO "messages" VALUES(3,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30342D30315430303A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35332C20225331223A2033342E377D7D',0);
INSERT INTO "messages" VALUES(4,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30332D33315432333A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35342C20225331223A2033342E367D7D',0);
INSERT INTO "messages" VALUES(5,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30332D33315432323A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35352C20225331223A2033342E357D7D',0);
INSERT INTO "messages" VALUES(6,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30332D33315432313A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E35362C20225331223A2033342E347D7D',0);
INSERT INTO "messages" VALUES(7,1775012400000,'','groundwatch/frozen/logger-1/up',X'226E6F7420612072656164696E6722',0);
INSERT INTO "messages" VALUES(8,1775012400000,'(dip)','typed by hand',X'7B2277656C6C223A225731222C2274696D655F6D73223A313737353030353230303030302C226469705F6D223A332E35337D',0);
INSERT INTO "messages" VALUES(9,1775012400000,'','groundwatch/frozen/logger-1/up',X'7B2274696D65223A2022323032362D30342D30315430333A30303A30302B30303A3030222C202276616C756573223A207B225731223A20332E352C20225331223A2033357D7D',0);
CREATE TABLE notes (name TEXT PRIMARY KEY, text TEXT);
INSERT INTO "notes" VALUES('installation','d69ea9f52c');
INSERT INTO "notes" VALUES('loggers'' places','{}');
INSERT INTO "notes" VALUES('placed site','2041d61396dae2cd215ce35881e6e1f71843bae89a2c827db595a8f95107d8b9');
INSERT INTO "notes" VALUES('owners','{"is_upgraded":false,"heard":{},"stand_ins":{}}');
INSERT INTO "notes" VALUES('clocks','{"present":{"zone":"Asia/Tokyo","feeds":{},"reads_zones":true},"former":[]}');
INSERT INTO "notes" VALUES('generation','9');
INSERT INTO "notes" VALUES('dips count','yes');
INSERT INTO "notes" VALUES('derived_basis','{"timezone":"Asia/Tokyo","sensors":{"W1":{"is_computed":false,"starts_ms":[-4611686018427387904],"setups":["77b5f3dfbf1862ff"],"maintenance":[]},"S1":{"is_computed":false,"starts_ms":[-4611686018427387904],"setups":["2f48e2944e38e678"],"maintenance":[]}}}');
INSERT INTO "notes" VALUES('derived_site','0.2.0 2041d61396dae2cd215ce35881e6e1f71843bae89a2c827db595a8f95107d8b9');
INSERT INTO "notes" VALUES('units','{"W1": "m", "S1": "mm"}');
INSERT INTO "notes" VALUES('witness in series.db','["S1", 1774990800000]');
INSERT INTO "notes" VALUES('decoded_through','8');
INSERT INTO "notes" VALUES('cycle wanted','');
INSERT INTO "notes" VALUES('earthquakes','{"reports":{"hand 9526ac3df4e14d94918ccb73799da93b":{"key":"hand 9526ac3df4e14d94918ccb73799da93b","source":"hand","time":"2025-02-25T03:00:00Z","earliest":null,"issued":"2026-04-01T03:00:00Z","name":"模擬地震","magnitude":6.1,"intensity":null,"pga_gal":120.0,"sensor":null,"counts":true}},"removed":[],"withdrawn":{},"scanned_for":"[]","outdated":[],"news":false}');
INSERT INTO "notes" VALUES('first_cycle_ms','1775012400000');
INSERT INTO "notes" VALUES('last_cycle_ms','1775012400000');
INSERT INTO "notes" VALUES('results_thinned_ms','1774364400000');
CREATE TABLE records (
        id INTEGER PRIMARY KEY, made_ms INTEGER, name TEXT, reason TEXT, kind TEXT, subject TEXT, body TEXT
    );
INSERT INTO "records" VALUES(1,1775012400000,'','','site text','c9e7c5c788ae00ee6790','"[site]\nid = \"frozen\"\nnotice = \"Simulated data\"\n\n[[sensors]]\nid = \"W1\"\nkind = \"water_level\"\ntarget_depth_m = 3.0\n\n[[sensors]]\nid = \"S1\"\nkind = \"settlement\"\nlimits_mm = { caution = 20, warning = 30, critical = 40 }\n\n[[recipients]]\nid = \"duty-desk\"\nwebhook = \"${HOOK}\"\n"');
INSERT INTO "records" VALUES(2,1775012400000,'','','site version','c9e7c5c788ae00ee6790','{"is_sound": true, "restores": null}');
INSERT INTO "records" VALUES(3,1775012400000,'','','site text','db88c0bfc52cf0440749','"[site]\nid = \"frozen\"\nnotice = \"Simulated data\"\nname = \"模擬地区\"\n\n[[sensors]]\nid = \"W1\"\nkind = \"water_level\"\ntarget_depth_m = 3.0\n\n[[sensors]]\nid = \"S1\"\nkind = \"settlement\"\nlimits_mm = { caution = 20, warning = 30, critical = 40 }\n\n[[recipients]]\nid = \"duty-desk\"\nwebhook = \"${HOOK}\"\n"');
INSERT INTO "records" VALUES(4,1775012400000,'管理者','名称を追加','site version','db88c0bfc52cf0440749','{"is_sound": true, "restores": null}');
INSERT INTO "records" VALUES(5,1775012400000,'担当','report','report','job','"模擬業務"');
CREATE TABLE rejections (message INTEGER PRIMARY KEY, reason TEXT, reason_ja TEXT);
INSERT INTO "rejections" VALUES(7,'expected {"time": …, "values": {…}} or {"readings": […]}','{"time": …, "values": {…}} または {"readings": […]} の形式にしてください');
CREATE INDEX records_by_kind ON records (kind, subject)
    ;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('messages',9);
COMMIT;
PRAGMA user_version = 3;
