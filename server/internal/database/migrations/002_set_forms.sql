-- Sets that are sparse or in single precision, or that have offsets or labels.
ALTER TABLE tailopt_sets ADD COLUMN sparse BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tailopt_sets ADD COLUMN single BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tailopt_sets ADD COLUMN labelled BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tailopt_sets ADD COLUMN offsets TEXT NOT NULL DEFAULT 'null'; -- a JSON list, or null
ALTER TABLE tailopt_sets ADD COLUMN entry_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tailopt_sets ADD COLUMN label_bytes BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tailopt_sets ADD COLUMN lengths_crc BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tailopt_sets ADD COLUMN columns_crc BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tailopt_sets ADD COLUMN labels_crc BIGINT NOT NULL DEFAULT 0;
