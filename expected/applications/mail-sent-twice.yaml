format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1
      3 A: (1)                                      # select ${id}
      4 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      6 B: no rows                                  # select id from letter where state = 'waiting' limit 1
      7 B: declined                                 # select ${id}
      8 B: declined                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
  - strategies: [read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1
      3 A: (1)                                      # select ${id}
      4 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      6 B: (1)                                      # select id from letter where state = 'waiting' limit 1
      7 B: (1)                                      # select ${id}
      8 B: waits for A, then UPDATE 1               # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
  - strategies: [repeatable-read, serializable]
    verdict: occurred
    serializable: false
    aborts: B 40001 (retried)
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1
      3 A: (1)                                      # select ${id}
      4 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      6 B: no rows                                  # select id from letter where state = 'waiting' limit 1
      7 B: declined                                 # select ${id}
      8 B: declined                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1)                                      # select id from letter where state = 'waiting' limit 1
      3 A: (1)                                      # select ${id}
      4 A: UPDATE 1                                 # update letter set state = 'sent' where id = ${id}
      6 B: waits for A, then no rows                # select id from letter where state = 'waiting' limit 1
      7 B: declined                                 # select ${id}
      8 B: declined                                 # update letter set state = 'sent' where id = ${id}
    final:
      letter: (1, sent)
