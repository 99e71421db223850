description: >-
  A MERGE of two deliveries waits for a sale; the item sold must be restocked, not listed a second time.
engines: [postgres]
requires: ">=15"
known_bug: [">=15 <15.5", ">=16 <16.1"]
setup: |
  CREATE TABLE stock (item int, units int);
  CREATE TABLE delivery (item int, added int);
  INSERT INTO stock VALUES (1, 10), (2, 10);
  INSERT INTO delivery VALUES (1, 100), (2, 200);
steps:
  - a: BEGIN
  - b: BEGIN
  - a: UPDATE stock SET units = units - 1 WHERE item = 2
  - b: >-
      MERGE INTO stock USING delivery ON stock.item = delivery.item
      WHEN MATCHED THEN UPDATE SET units = units + added
      WHEN NOT MATCHED THEN INSERT VALUES (delivery.item, added)
  - a: COMMIT
  - b: COMMIT
