-- Times are milliseconds since 1970. Inputs and outputs are JSON objects, by name and in the
-- user's units, so that they outlive any change to the campaign file.

CREATE TABLE campaign (
    only_row       INTEGER PRIMARY KEY CHECK (only_row = 1),
    id             TEXT NOT NULL,
    builtin        TEXT,
    elapsed        INTEGER NOT NULL DEFAULT 0,
    -- The stop rule that ended it, while it is over.
    finish         TEXT,
    paused         INTEGER NOT NULL DEFAULT 0,
    -- The operator's budget holds for as long as the file's `stop.runs` stays what it was.
    budget         INTEGER,
    budget_in_file INTEGER,
    -- Asked for again at a restart, so that workers find the master.
    port           INTEGER NOT NULL DEFAULT 0,
    tls_port       INTEGER NOT NULL DEFAULT 0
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
CREATE INDEX failed_attempts ON attempts (id) WHERE error IS NOT NULL;

-- What the surrogate expected of a run when it was handed out. It only ever scores the surrogate.
CREATE TABLE forecasts (
    output  TEXT NOT NULL,
    run     INTEGER NOT NULL REFERENCES runs (id),
    -- How many results the surrogate had.
    results INTEGER NOT NULL,
    mean    REAL NOT NULL,
    q05     REAL NOT NULL,
    q95     REAL NOT NULL,
    PRIMARY KEY (output, run)
) STRICT, WITHOUT ROWID;

CREATE TABLE fits (
    id       INTEGER PRIMARY KEY,
    finished INTEGER NOT NULL,
    seconds  REAL NOT NULL,
    results  INTEGER NOT NULL,
    error    TEXT
) STRICT;

CREATE TABLE events (
    id      INTEGER PRIMARY KEY,
    at      INTEGER NOT NULL,
    actor   TEXT NOT NULL,
    kind    TEXT NOT NULL,
    message TEXT NOT NULL
) STRICT;
