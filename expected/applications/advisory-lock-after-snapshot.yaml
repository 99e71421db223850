format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: ('')                                     # SELECT pg_advisory_xact_lock(42)
      4 b: ('')                                     # SELECT pg_advisory_xact_lock(42)
      5 a: (a)                                      # INSERT INTO guest SELECT 'a' WHERE (SELECT count(*) FROM guest) < 1 ...
      7 b: no rows                                  # INSERT INTO guest SELECT 'b' WHERE (SELECT count(*) FROM guest) < 1 ...
    final:
      guest: (a)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: ('')                                     # SELECT pg_advisory_xact_lock(42)
      4 b: waits for a, then ('')                   # SELECT pg_advisory_xact_lock(42)
      5 a: (a)                                      # INSERT INTO guest SELECT 'a' WHERE (SELECT count(*) FROM guest) < 1 ...
      7 b: no rows                                  # INSERT INTO guest SELECT 'b' WHERE (SELECT count(*) FROM guest) < 1 ...
    final:
      guest: (a)
  - strategies: [repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: ('')                                     # SELECT pg_advisory_xact_lock(42)
      4 b: waits for a, then ('')                   # SELECT pg_advisory_xact_lock(42)
      5 a: (a)                                      # INSERT INTO guest SELECT 'a' WHERE (SELECT count(*) FROM guest) < 1 ...
      7 b: (b)                                      # INSERT INTO guest SELECT 'b' WHERE (SELECT count(*) FROM guest) < 1 ...
    final:
      guest: (a) (b)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: ('')                                     # SELECT pg_advisory_xact_lock(42)
      4 b: waits for a, then ('')                   # SELECT pg_advisory_xact_lock(42)
      5 a: (a)                                      # INSERT INTO guest SELECT 'a' WHERE (SELECT count(*) FROM guest) < 1 ...
      7 b: error 40001                              # INSERT INTO guest SELECT 'b' WHERE (SELECT count(*) FROM guest) < 1 ...
      8 b: skipped                                  # COMMIT
    final:
      guest: (a)
