-- What one run has needed from each moment on, by which its hours become core-hours and GPU-hours.
-- Attempts from before the first row count as it does.
CREATE TABLE resources (
    since INTEGER PRIMARY KEY,
    cores INTEGER NOT NULL,
    gpus  INTEGER NOT NULL
) STRICT;
