description: >-
  Get-or-create without a unique constraint, on a table with generated keys and timestamps.
engines: [postgres]
requires: ">=13"
setup: |
  CREATE TABLE topic (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), n serial, title text, made timestamptz DEFAULT now());
steps:
  - a: BEGIN
  - b: BEGIN
  - a: SELECT count(*) FROM topic WHERE title = 'tea'
    into: a_hits
  - b: SELECT count(*) FROM topic WHERE title = 'tea'
    into: b_hits
  - a: INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
    if: ${a_hits} = 0
  - b: INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
    if: ${b_hits} = 0
  - a: COMMIT
  - b: COMMIT
