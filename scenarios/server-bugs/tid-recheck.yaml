description: >-
  Two workers pick the one free job by its ctid; the worker that waited must not get it too.
engines: [postgres]
known_bug: [">=10 <13.23", ">=14 <14.20", ">=15 <15.15", ">=16 <16.11", ">=17 <17.7"]
setup: |
  CREATE TABLE job (id int, worker text);
  INSERT INTO job VALUES (1, NULL);
steps:
  - a: BEGIN
  - b: BEGIN
  # On a table this small the planner would choose a sequential scan, which rechecks correctly.
  - b: SET LOCAL enable_seqscan = off
  - a: UPDATE job SET worker = 'a' WHERE ctid = (SELECT ctid FROM job WHERE worker IS NULL LIMIT 1) RETURNING id
  - b: UPDATE job SET worker = 'b' WHERE ctid = (SELECT ctid FROM job WHERE worker IS NULL LIMIT 1) RETURNING id
  - a: COMMIT
  - b: COMMIT
