format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (1)                                      # UPDATE purchase SET paid = true WHERE id = 1 RETURNING id
      4 b: (2, f)                                   # DELETE FROM purchase WHERE NOT paid RETURNING id, paid
    final:
      purchase_east: (1, east, t)
      purchase_west: no rows
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (1)                                      # UPDATE purchase SET paid = true WHERE id = 1 RETURNING id
      4 b: waits for a, then (2, f)                 # DELETE FROM purchase WHERE NOT paid RETURNING id, paid
    final:
      purchase_east: (1, east, t)
      purchase_west: no rows
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: (1)                                      # UPDATE purchase SET paid = true WHERE id = 1 RETURNING id
      4 b: waits for a, then error 40001            # DELETE FROM purchase WHERE NOT paid RETURNING id, paid
      6 b: skipped                                  # COMMIT
    final:
      purchase_east: (1, east, t)
      purchase_west: (2, west, f)
