description: >-
  A MERGE that would delete a spent wallet waits for a deposit; despite a trigger, it must choose its action again.
engines: [postgres]
requires: ">=15"
known_bug: [">=15 <15.3"]
setup: |
  CREATE TABLE wallet (id int PRIMARY KEY, coins int);
  INSERT INTO wallet VALUES (1, 5);
  CREATE FUNCTION let_through() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN OLD; END';
  CREATE TRIGGER closing BEFORE DELETE ON wallet FOR EACH ROW EXECUTE FUNCTION let_through();
steps:
  - a: BEGIN
  - b: BEGIN
  - a: UPDATE wallet SET coins = coins + 20 WHERE id = 1
  - b: >-
      MERGE INTO wallet USING (VALUES (1, 5)) d(id, cost) ON wallet.id = d.id
      WHEN MATCHED AND coins = cost THEN DELETE
      WHEN MATCHED THEN UPDATE SET coins = coins - cost
  - a: COMMIT
  - b: COMMIT
