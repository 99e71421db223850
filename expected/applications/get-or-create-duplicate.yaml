format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      4 b: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      5 a: (<uuid>, 1, <time>)                      # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
      6 b: (<uuid>, 2, <time>)                      # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
    final:
      topic: (<uuid>, 1, tea, <time>) (<uuid>, 2, tea, <time>)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      4 b: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      5 a: (<uuid>, 1, <time>)                      # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
      6 b: (<uuid>, 2, <time>)                      # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
      8 b: error 40001                              # COMMIT
    final:
      topic: (<uuid>, 1, tea, <time>)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: b 40P01
    steps:
      3 a: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      4 b: (0)                                      # SELECT count(*) FROM topic WHERE title = 'tea'
      5 a: waits for b, then (<uuid>, 1, <time>)    # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
      6 b: error 40P01                              # INSERT INTO topic (title) VALUES ('tea') RETURNING id, n, made
      8 b: skipped                                  # COMMIT
    final:
      topic: (<uuid>, 1, tea, <time>)
