-- The operator's word on a run's result: 'excluded' from every fit, or 'included' in every fit.
ALTER TABLE runs ADD COLUMN mark TEXT;

CREATE INDEX marked_runs ON runs (id) WHERE mark IS NOT NULL;

-- Goes up whenever results change in another way than by growing, which outdates every fit.
ALTER TABLE campaign ADD COLUMN results_revision INTEGER NOT NULL DEFAULT 0;

-- The runs that each table brought in. Taking it back excludes them.
CREATE TABLE imported_tables (
    first_run INTEGER PRIMARY KEY REFERENCES runs (id),
    last_run  INTEGER NOT NULL REFERENCES runs (id),
    name      TEXT NOT NULL,
    undone    INTEGER NOT NULL DEFAULT 0
) STRICT;

-- Release 0.1.0 kept that only in its event, "imported runs 1 to 9 from old.csv".
INSERT INTO imported_tables (first_run, last_run, name)
SELECT CAST(substr(message, length('imported runs ') + 1) AS INTEGER),
       CAST(substr(message, instr(message, ' to ') + length(' to ')) AS INTEGER),
       substr(message, instr(message, ' from ') + length(' from '))
FROM events WHERE kind = 'import';

-- Inputs that the campaign gained, with the value (as JSON) that was written into its earlier runs.
CREATE TABLE gained_inputs (
    name     TEXT PRIMARY KEY,
    value    TEXT NOT NULL,
    last_run INTEGER NOT NULL REFERENCES runs (id)
) STRICT;

-- The master was away, or the worker silent, for much of the attempt, so its times say nothing of
-- how long a run takes.
ALTER TABLE attempts ADD COLUMN untimed INTEGER NOT NULL DEFAULT 0;
-- Why the attempt was lost, while that counts against its run, and how many runs its worker had.
ALTER TABLE attempts ADD COLUMN loss TEXT;
ALTER TABLE attempts ADD COLUMN company INTEGER;

WITH starts AS MATERIALIZED (SELECT at FROM events WHERE kind = 'start')
UPDATE attempts SET untimed = true
WHERE ending = 'succeeded' AND EXISTS (SELECT 1 FROM starts WHERE at > started AND at <= ended);
