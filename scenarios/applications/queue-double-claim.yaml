description: >-
  FOR UPDATE SKIP LOCKED over a CTE locks nothing, so two workers claim one job.
engines: [postgres]
requires: ">=12"
setup: |
  CREATE TABLE chore (id int PRIMARY KEY, worker text);
  INSERT INTO chore VALUES (1, NULL), (2, NULL);
steps:
  - a: BEGIN
  - b: BEGIN
  - a: WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS NULL) UPDATE chore SET worker = 'a' WHERE id = (SELECT id FROM ready ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING id
  - b: WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS NULL) UPDATE chore SET worker = 'b' WHERE id = (SELECT id FROM ready ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING id
  - a: COMMIT
  - b: COMMIT
