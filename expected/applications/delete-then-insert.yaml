format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      4 a: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
      5 b: (5)                                      # DELETE FROM daily WHERE day = 5 RETURNING day
      6 b: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
    final:
      daily: (5, 40)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      4 a: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
      5 b: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      6 b: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
    final:
      daily: (5, 40) (5, 40)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      4 a: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
      5 b: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      6 b: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
      8 b: error 40001                              # COMMIT
    final:
      daily: (5, 40)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: no rows                                  # DELETE FROM daily WHERE day = 5 RETURNING day
      4 a: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
      5 b: waits for a, then (5)                    # DELETE FROM daily WHERE day = 5 RETURNING day
      6 b: INSERT 0 1                               # INSERT INTO daily VALUES (5, 40)
    final:
      daily: (5, 40)
