format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1 for update
      4 B: (1)                                      # select id from letter where state = 'waiting' limit 1 for update
      5 A: (1)                                      # select ${id}
      6 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      8 B: (1)                                      # select ${id}
      9 B: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1 for update
      4 B: waits for A, then no rows                # select id from letter where state = 'waiting' limit 1 for update
      5 A: (1)                                      # select ${id}
      6 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      8 B: declined                                 # select ${id}
      9 B: declined                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1 for update
      4 B: waits for A, then error 40001            # select id from letter where state = 'waiting' limit 1 for update
      5 A: (1)                                      # select ${id}
      6 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      8 B: skipped                                  # select ${id}
      9 B: skipped                                  # update letter set state = 'sent' where id = ${id}
      10 B: skipped                                 # commit
    final:
      letter: (1, sent)
  - strategies: [advisory-lock]
    verdict: occurred
    serializable: false
    aborts: A 40P01
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1 for update
      4 B: waits for A, then (1)                    # select id from letter where state = 'waiting' limit 1 for update
      5 A: (1)                                      # select ${id}
      6 A: error 40P01                              # update letter set state = 'sent' where id = ${id}
      7 A: skipped                                  # commit
      8 B: (1)                                      # select ${id}
      9 B: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
