-- What a run at each level of fidelity has needed from each moment on. `level` is the input's value.
-- An attempt from before its level's first row counts as `resources` says.
CREATE TABLE level_resources (
    level ANY NOT NULL,
    since INTEGER NOT NULL,
    cores INTEGER NOT NULL,
    gpus  INTEGER NOT NULL,
    PRIMARY KEY (level, since)
) STRICT;
