description: >-
  A MERGE deletes a draft that was edited after its transaction read it; from repeatable read up, it must fail.
engines: [postgres]
requires: ">=15"
known_bug: [">=15 <15.18", ">=16 <16.14", ">=17 <17.10", ">=18 <18.4"]
setup: |
  CREATE TABLE draft (id int PRIMARY KEY, words int);
  INSERT INTO draft VALUES (1, 0);
steps:
  - a: BEGIN
  - b: BEGIN
  - b: SELECT words FROM draft WHERE id = 1
  - a: UPDATE draft SET words = 500 WHERE id = 1
  - a: COMMIT
  - b: MERGE INTO draft USING (VALUES (1)) d(id) ON draft.id = d.id WHEN MATCHED THEN DELETE
  - b: COMMIT
