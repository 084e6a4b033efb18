"""The tables of state format 1, from which every file starts. It is released, so it never changes."""

import sqlite3

_TABLES = """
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
)
"""


def create(database: sqlite3.Connection) -> None:
    for statement in _TABLES.split(";"):
        database.execute(statement)
