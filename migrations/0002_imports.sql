-- The results of runs that were made elsewhere, and so have no attempt.
CREATE TABLE imports (
    run     INTEGER PRIMARY KEY REFERENCES runs (id),
    outputs TEXT NOT NULL,
    cost    REAL
) STRICT;

-- JSON: the units of the stored values, and where each output was read from.
ALTER TABLE campaign ADD COLUMN meaning TEXT NOT NULL DEFAULT '{}';
