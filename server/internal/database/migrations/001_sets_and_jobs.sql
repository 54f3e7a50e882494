-- Times are microseconds since 1970 on the database's clock, and 0 is never.

CREATE TABLE tailopt_sets (
    id                TEXT PRIMARY KEY,
    owner             TEXT NOT NULL,
    request_id        TEXT,
    request_hash      TEXT NOT NULL,
    display_name      TEXT NOT NULL,
    temporary         BOOLEAN NOT NULL,
    names             TEXT NOT NULL, -- a JSON list
    column_count      BIGINT NOT NULL,
    weighted          BOOLEAN NOT NULL,
    state             TEXT NOT NULL CHECK (state IN ('uploading', 'ready', 'deleted')),
    writer            TEXT NOT NULL DEFAULT '', -- the one upload that may add rows
    row_count         BIGINT NOT NULL DEFAULT 0,
    values_crc        BIGINT NOT NULL DEFAULT 0,
    probabilities_crc BIGINT NOT NULL DEFAULT 0,
    probability_sum   DOUBLE PRECISION NOT NULL DEFAULT 0,
    size_bytes        BIGINT NOT NULL,
    created           BIGINT NOT NULL,
    updated           BIGINT NOT NULL,
    UNIQUE (owner, request_id)
);
CREATE INDEX tailopt_sets_by_owner ON tailopt_sets (owner, id);

-- The objects of a set that is kept in a bucket.
CREATE TABLE tailopt_set_parts (
    set_id     TEXT NOT NULL REFERENCES tailopt_sets (id) ON DELETE CASCADE,
    first_row  BIGINT NOT NULL,
    object_key TEXT NOT NULL,
    PRIMARY KEY (set_id, first_row)
);

CREATE TABLE tailopt_jobs (
    id            TEXT PRIMARY KEY,
    owner         TEXT NOT NULL,
    request_id    TEXT,
    request_hash  TEXT NOT NULL,
    display_name  TEXT NOT NULL,
    kind          TEXT NOT NULL,
    set_id        TEXT NOT NULL,
    state         TEXT NOT NULL CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    ticket        BIGINT NOT NULL DEFAULT 0, -- the one River job that may work on this job
    lease         BIGINT NOT NULL DEFAULT 0, -- when that ticket is given up for lost
    attempts      INTEGER NOT NULL DEFAULT 0,
    strikes       INTEGER NOT NULL DEFAULT 0, -- starts since the job last advanced
    cancelling    BOOLEAN NOT NULL DEFAULT FALSE,
    last_sequence BIGINT NOT NULL DEFAULT 0,
    created       BIGINT NOT NULL,
    started       BIGINT NOT NULL DEFAULT 0,
    ended         BIGINT NOT NULL DEFAULT 0,
    UNIQUE (owner, request_id)
);
CREATE INDEX tailopt_jobs_by_owner ON tailopt_jobs (owner, id);
CREATE INDEX tailopt_jobs_by_state ON tailopt_jobs (state, ended);
CREATE INDEX tailopt_jobs_by_set ON tailopt_jobs (set_id);

-- The large values of a job, apart from the row that each heartbeat rewrites.
CREATE TABLE tailopt_job_documents (
    job_id  TEXT NOT NULL REFERENCES tailopt_jobs (id) ON DELETE CASCADE,
    name    TEXT NOT NULL CHECK (name IN ('request', 'checkpoint')),
    content {bytes} NOT NULL,
    PRIMARY KEY (job_id, name)
);

CREATE TABLE tailopt_job_events (
    job_id   TEXT NOT NULL REFERENCES tailopt_jobs (id) ON DELETE CASCADE,
    sequence BIGINT NOT NULL,
    created  BIGINT NOT NULL,
    state    TEXT NOT NULL,
    attempt  INTEGER NOT NULL,
    payload  {bytes},
    PRIMARY KEY (job_id, sequence)
);
