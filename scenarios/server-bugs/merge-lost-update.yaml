description: >-
  A MERGE waits for a transaction that updates its row twice; all three increments must count.
engines: [postgres]
requires: ">=15"
known_bug: [">=17 <17.7"]
setup: |
  CREATE TABLE tally (id int PRIMARY KEY, n int);
  INSERT INTO tally VALUES (1, 0);
steps:
  - a: BEGIN
  - b: BEGIN
  - a: UPDATE tally SET n = n + 1 WHERE id = 1
  - a: UPDATE tally SET n = n + 10 WHERE id = 1
  - b: MERGE INTO tally USING (VALUES (1, 100)) d(id, extra) ON tally.id = d.id WHEN MATCHED THEN UPDATE SET n = n + extra
  - a: COMMIT
  - b: COMMIT
