BEGIN TRANSACTION;
CREATE TABLE alerts (
        id INTEGER PRIMARY KEY, rule TEXT, subject TEXT, peak INTEGER,
        since_ms INTEGER, evidence_ms INTEGER, cleared_ms INTEGER, alert TEXT
    , incident INTEGER);
INSERT INTO "alerts" VALUES(1,'limit','S1',2,1774990800000,1775008800000,NULL,'{"id":1,"finding":{"rule":"limit","subject":"S1","level":2,"time":"2026-04-01T02:00:00Z","summary":{"en":"Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.9,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":false,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false},"worst":{"rule":"limit","subject":"S1","level":2,"time":"2026-04-01T02:00:00Z","summary":{"en":"Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.9,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":false,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false},"since":"2026-03-31T21:00:00Z","raised_at":"2026-04-01T03:00:00Z","incident":1,"cleared":null,"ending":null,"last":null,"noted":34.9,"struck":[1],"silence":null,"acknowledged_by":"当直","acknowledged_at":"2026-04-01T03:00:00Z","silenced_until":null,"escalated_at":null,"announced":true,"accepted":2,"paged_at":"2026-04-01T03:00:00Z","reminded_at":"2026-04-01T03:00:00Z","told":["duty-desk"],"listed":true}',1);
CREATE TABLE failures (recipient TEXT, channel TEXT, en TEXT, ja TEXT, PRIMARY KEY (recipient, channel));
CREATE TABLE holds (rule TEXT, subject TEXT, hold TEXT, PRIMARY KEY (rule, subject));
CREATE TABLE incident_log (
        id INTEGER PRIMARY KEY, incident INTEGER, subject TEXT, time_ms INTEGER, level INTEGER,
        en TEXT, ja TEXT, detail TEXT
    );
INSERT INTO "incident_log" VALUES(1,1,'S1',1775012400000,2,'Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.','S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。','{"incident": 1, "alerts": 1, "rule": "limit", "zone": null, "acknowledged_by": null, "change": "raised"}');
INSERT INTO "incident_log" VALUES(2,1,'S1',1775012400001,2,'Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.','S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。','{"incident": 1, "alerts": 1, "rule": "limit", "zone": null, "acknowledged_by": "\u5f53\u76f4", "change": "acknowledged"}');
CREATE TABLE letters (
        id INTEGER PRIMARY KEY, recipient TEXT, channel TEXT, title TEXT, body TEXT, file_name TEXT, file BLOB,
        posted_ms INTEGER, due_ms INTEGER, attempts INTEGER DEFAULT 0
    );
CREATE TABLE marks (name TEXT PRIMARY KEY, value INTEGER);
INSERT INTO "marks" VALUES('incident events',1);
INSERT INTO "marks" VALUES('events',3);
CREATE TABLE notices (
        id INTEGER PRIMARY KEY, recipient TEXT, channel TEXT, entry INTEGER,
        posted_ms INTEGER, due_ms INTEGER, attempts INTEGER DEFAULT 0
    );
INSERT INTO "notices" VALUES(1,'duty-desk','webhook',3,1775012400000,0,0);
CREATE TABLE sent (recipient TEXT, channel TEXT, time_ms INTEGER, level INTEGER);
CREATE TABLE silences (id INTEGER PRIMARY KEY, end_ms INTEGER, silence TEXT);
INSERT INTO "silences" VALUES(1,1775185200000,'{"id":1,"matchers":[{"level":2,"rule":null,"subject":"W1","zone":null,"value":null}],"for_works":true,"start":"2026-04-01T03:00:00Z","end":"2026-04-03T03:00:00Z","name":"当直","note":"井戸の洗浄","made_at":"2026-04-01T03:00:00Z","ended_at":null,"ended_by":""}');
CREATE TABLE trail (
        id INTEGER PRIMARY KEY, alert INTEGER, time_ms INTEGER, change TEXT, finding TEXT,
        name TEXT, note TEXT, until_ms INTEGER
    );
INSERT INTO "trail" VALUES(1,1,1775012400000,'raised','{"rule":"limit","subject":"S1","level":2,"time":"2026-03-31T21:00:00Z","summary":{"en":"Settlement at S1 is 34.4 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.4 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.4,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":true,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false}','','',NULL);
INSERT INTO "trail" VALUES(2,1,1775012400000,'dropped','{"rule":"limit","subject":"S1","level":2,"time":"2026-03-31T21:00:00Z","summary":{"en":"Settlement at S1 is 34.4 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.4 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.4,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":true,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false}','duty-desk','webhook',NULL);
INSERT INTO "trail" VALUES(3,1,1775012400000,'corrected','{"rule":"limit","subject":"S1","level":2,"time":"2026-04-01T02:00:00Z","summary":{"en":"Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.9,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":false,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false}','測量','入力の誤り',NULL);
INSERT INTO "trail" VALUES(4,1,1775012400000,'acknowledged','{"rule":"limit","subject":"S1","level":2,"time":"2026-04-01T02:00:00Z","summary":{"en":"Settlement at S1 is 34.9 mm; the warning limit is 30.0 mm.","ja":"S1 の沈下量は 34.9 mm です。警戒の管理値は 30.0 mm です。"},"began":null,"value":34.9,"limit":30.0,"unit":"mm","zone":null,"cause":null,"check":{"en":"Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.","ja":"水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。"},"past":false,"until":"2026-04-01T02:00:00Z","historic":false,"digest_only":false,"unwatched":false,"worse":1,"topmost":false}','当直','現地を確認します',NULL);
CREATE UNIQUE INDEX open_alerts ON alerts (rule, subject) WHERE cleared_ms IS NULL;
CREATE INDEX alerts_by_subject ON alerts (subject, rule);
CREATE INDEX alerts_by_rule ON alerts (rule, subject, cleared_ms);
CREATE INDEX trail_by_alert ON trail (alert);
CREATE INDEX trail_by_time ON trail (time_ms);
CREATE INDEX alerts_by_incident ON alerts (incident);
CREATE INDEX alerts_by_end ON alerts (cleared_ms);
CREATE INDEX log_by_incident ON incident_log (incident);
CREATE INDEX log_by_subject ON incident_log (subject, time_ms);
CREATE INDEX silences_by_end ON silences (end_ms);
COMMIT;
PRAGMA user_version = 2;
