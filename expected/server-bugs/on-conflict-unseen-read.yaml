format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: no rows                                  # INSERT INTO loan VALUES (7, 'second') ON CONFLICT DO NOTHING ...
      4 b: no rows                                  # SELECT who FROM waiting WHERE book = 7
      5 b: (first)                                  # DELETE FROM loan WHERE book = 7 AND who = 'first' RETURNING who
      6 a: INSERT 0 1                               # INSERT INTO waiting VALUES (7, 'second')
    final:
      loan: no rows
      waiting: (7, second)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: a 40001
    steps:
      3 a: no rows                                  # INSERT INTO loan VALUES (7, 'second') ON CONFLICT DO NOTHING ...
      4 b: no rows                                  # SELECT who FROM waiting WHERE book = 7
      5 b: (first)                                  # DELETE FROM loan WHERE book = 7 AND who = 'first' RETURNING who
      6 a: INSERT 0 1                               # INSERT INTO waiting VALUES (7, 'second')
      8 a: error 40001                              # COMMIT
    final:
      loan: no rows
      waiting: no rows
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: b restart
    steps:
      3 a: no rows                                  # INSERT INTO loan VALUES (7, 'second') ON CONFLICT DO NOTHING ...
      4 b: no rows                                  # SELECT who FROM waiting WHERE book = 7
      5 b: error restart                            # DELETE FROM loan WHERE book = 7 AND who = 'first' RETURNING who
      6 a: INSERT 0 1                               # INSERT INTO waiting VALUES (7, 'second')
      7 b: skipped                                  # COMMIT
    final:
      loan: (7, first)
      waiting: (7, second)
