-- What people wrote about incidents. Rows are only ever added, each from the file in notes/ that note_id names.

CREATE TABLE internal.incident_notes (
    note_id VARCHAR NOT NULL, incident_id INTEGER NOT NULL, created_at TIMESTAMP NOT NULL, author VARCHAR NOT NULL,
    action VARCHAR NOT NULL, note VARCHAR
);
