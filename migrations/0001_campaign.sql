-- Times are milliseconds since 1970. Inputs and outputs are JSON objects, by name and in the
-- user's units, so that they outlive any change to the campaign file.

CREATE TABLE campaign (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    id       TEXT NOT NULL,
    builtin  TEXT,
    elapsed  INTEGER NOT NULL DEFAULT 0,
    -- The stop rule that ended it, while it is over.
    finish   TEXT,
    -- Asked for again at a restart, so that workers find the master.
    port     INTEGER NOT NULL DEFAULT 0,
    tls_port INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE queue (
    rank      INTEGER PRIMARY KEY,
    inputs    TEXT NOT NULL,
    chosen_by TEXT NOT NULL,
    score     REAL
) STRICT;

CREATE TABLE runs (
    id        INTEGER PRIMARY KEY,
    inputs    TEXT NOT NULL,
    chosen_by TEXT NOT NULL,
    state     TEXT NOT NULL,
    failures  INTEGER NOT NULL,
    pardons   INTEGER NOT NULL,
    -- The attempt whose outputs count.
    result    TEXT REFERENCES attempts (lease)
) STRICT;

-- One lease of a run to a worker, with whatever the worker reported.
CREATE TABLE attempts (
    id      INTEGER PRIMARY KEY,
    lease   TEXT NOT NULL UNIQUE,
    run     INTEGER NOT NULL REFERENCES runs (id),
    worker  TEXT NOT NULL,
    started INTEGER NOT NULL,
    ended   INTEGER,
    ending  TEXT,
    outputs TEXT,
    cost    REAL,
    error   TEXT,
    log     TEXT
) STRICT;

CREATE INDEX attempts_by_run ON attempts (run);
