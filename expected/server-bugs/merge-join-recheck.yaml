format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE stock SET units = units - 1 WHERE item = 2
      4 b: MERGE 2                                  # MERGE INTO stock USING delivery ON stock.item = delivery.item WHEN ...
    final:
      delivery: (1, 100) (2, 200)
      stock: (1, 110) (2, 209)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE stock SET units = units - 1 WHERE item = 2
      4 b: waits for a, then MERGE 2                # MERGE INTO stock USING delivery ON stock.item = delivery.item WHEN ...
    final:
      delivery: (1, 100) (2, 200)
      stock: (1, 110) (2, 209)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: UPDATE 1                                 # UPDATE stock SET units = units - 1 WHERE item = 2
      4 b: waits for a, then error 40001            # MERGE INTO stock USING delivery ON stock.item = delivery.item WHEN ...
      6 b: skipped                                  # COMMIT
    final:
      delivery: (1, 100) (2, 200)
      stock: (1, 10) (2, 9)
  - strategies: [repeatable-read]
    servers: [">=15 <15.18", ">=16 <16.14", ">=17 <17.10", ">=18 <18.4"]
    verdict: prevented
    serializable: true
    aborts: none
    final:
      delivery: (1, 100) (2, 200)
      stock: (1, 110) (2, 209)
