description: >-
  Two updates of one row; its stored generated column must reflect both.
engines: [postgres]
requires: ">=12"
known_bug: [">=12 <12.15", ">=13 <13.11", ">=14 <14.8", ">=15 <15.3"]
setup: |
  CREATE TABLE plot (id int PRIMARY KEY, w int, h int, area int GENERATED ALWAYS AS (w * h) STORED);
  INSERT INTO plot VALUES (1, 2, 3);
steps:
  - a: BEGIN
  - b: BEGIN
  - a: UPDATE plot SET w = 10 WHERE id = 1
  - b: UPDATE plot SET h = 7 WHERE id = 1
  - a: COMMIT
  - b: COMMIT
