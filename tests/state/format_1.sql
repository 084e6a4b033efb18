PRAGMA user_version = 1;
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    endpoint TEXT NOT NULL, account TEXT NOT NULL, profile TEXT,
    title TEXT NOT NULL, status TEXT NOT NULL, created REAL NOT NULL, ended REAL,
    writes INTEGER NOT NULL, undoes INTEGER, settles INTEGER NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
    total INTEGER NOT NULL, size INTEGER NOT NULL,
    done INTEGER NOT NULL DEFAULT 0, skipped INTEGER NOT NULL DEFAULT 0, failed INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE steps (
    job INTEGER NOT NULL, phase INTEGER NOT NULL, number INTEGER NOT NULL,
    container TEXT NOT NULL, name TEXT NOT NULL, snapshot TEXT, version TEXT,
    change TEXT NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL, size INTEGER NOT NULL, etag TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'pending', cause TEXT, detail TEXT,
    PRIMARY KEY (job, phase, number)
) WITHOUT ROWID;
CREATE TABLE watches (
    endpoint TEXT NOT NULL, container TEXT NOT NULL, name TEXT NOT NULL,
    target TEXT NOT NULL, priority TEXT, size INTEGER NOT NULL, modified INTEGER NOT NULL,
    etag TEXT, copy_id TEXT, since REAL NOT NULL, started_here INTEGER NOT NULL, checked REAL,
    status TEXT NOT NULL, ended REAL, download_to TEXT, download_from TEXT,
    PRIMARY KEY (endpoint, container, name)
) WITHOUT ROWID;
CREATE TABLE recents (
    endpoint TEXT NOT NULL, account TEXT NOT NULL, container TEXT NOT NULL, prefix TEXT NOT NULL,
    profile TEXT, auth TEXT, tenant TEXT, visited REAL NOT NULL,
    PRIMARY KEY (endpoint, container)
);
INSERT INTO jobs VALUES (1, 'https://contosoarchive.blob.demo.invalid', 'contosoarchive', NULL, 'Every kind', 'cancelled', 1790000000, 9e9, 1, NULL, 1, 0, 15, 0, 0, 0, 0);
INSERT INTO steps VALUES (1, 50, 0, 'box', 'x', NULL, NULL, '{"kind": "tier", "tier": "Cool", "priority": "Standard"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 1, 'box', 'x', NULL, NULL, '{"kind": "tags", "edits": {"a": "1"}}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 2, 'box', 'x', NULL, NULL, '{"kind": "metadata", "edits": {"a": null}}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 3, 'box', 'x', NULL, NULL, '{"kind": "properties", "edits": {"Cache-Control": "no-cache"}}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 4, 'box', 'x', NULL, NULL, '{"kind": "retention", "until": "2030-01-01T00:00:00Z", "lock": false}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 5, 'box', 'x', NULL, NULL, '{"kind": "legal-hold", "held": true}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 6, 'box', 'x', NULL, NULL, '{"kind": "delete", "with_snapshots": false}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 7, 'box', 'x', NULL, NULL, '{"kind": "copy", "container": "box", "prefix": "new/", "strip": "", "tier": null, "priority": "Standard"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 8, 'box', 'x', NULL, NULL, '{"kind": "undelete", "with_snapshots": false}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 9, 'box', 'x', NULL, NULL, '{"kind": "promote"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 10, 'box', 'x', NULL, NULL, '{"kind": "snapshot"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 11, 'box', 'x', NULL, NULL, '{"kind": "break-lease"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 12, 'box', 'x', NULL, NULL, '{"kind": "create-container"}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 13, 'box', 'x', NULL, NULL, '{"kind": "download", "folder": "/data", "strip": "box/", "overwrite": false}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO steps VALUES (1, 50, 14, 'box', 'x', NULL, NULL, '{"kind": "upload", "path": "/data/x", "tier": null, "overwrite": false}', '{}', '{}', 0, '', 'pending', NULL, NULL);
INSERT INTO jobs VALUES (2, 'https://contosoarchive.blob.demo.invalid', 'contosoarchive', NULL, 'Edit tags', 'open', 1790000000, NULL, 1, NULL, 1, 0, 2, 0, 0, 0, 0);
INSERT INTO steps VALUES (2, 30, 0, 'box', 'a', NULL, NULL, '{"kind": "tags", "edits": {"env": "new"}}', '{"env": "old"}', '{"env": "new"}', 0, '', 'sent', NULL, NULL);
INSERT INTO steps VALUES (2, 30, 1, 'box', 'b', NULL, NULL, '{"kind": "tags", "edits": {"env": "new"}}', '{"env": "old"}', '{"env": "new"}', 0, '', 'pending', NULL, NULL);
INSERT INTO watches VALUES ('https://contosoarchive.blob.demo.invalid', 'box', 'cold', 'Hot', 'Standard', 4, 1790000000, NULL, NULL, 1790000000, 1, NULL, 'pending', NULL, '/data', 'box/');
INSERT INTO recents VALUES ('https://a.example', 'a', 'box', 'dir/', NULL, NULL, NULL, 1790000000);
