-- The finished parts of a job that has not ended, in the batches that its attempts stored.
CREATE TABLE tailopt_job_parts (
    job_id  TEXT NOT NULL REFERENCES tailopt_jobs (id) ON DELETE CASCADE,
    attempt INTEGER NOT NULL,
    batch   BIGINT NOT NULL,
    content {bytes} NOT NULL,
    PRIMARY KEY (job_id, attempt, batch)
);
