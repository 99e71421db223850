format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1)                                      # insert into signup (who) values ('A') returning id
      3 A: (0)                                      # select count(*) from signup where id < ${me}
      4 A: UPDATE 1                                 # update signup set seat = true where id = ${me}
      6 B: (2)                                      # insert into signup (who) values ('B') returning id
      7 B: (1)                                      # select count(*) from signup where id < ${me}
      8 B: declined                                 # update signup set seat = true where id = ${me}
    final:
      signup: (1, A, t) (2, B, f)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 A: (1)                                      # insert into signup (who) values ('A') returning id
      3 A: (0)                                      # select count(*) from signup where id < ${me}
      4 A: UPDATE 1                                 # update signup set seat = true where id = ${me}
      6 B: (2)                                      # insert into signup (who) values ('B') returning id
      7 B: (0)                                      # select count(*) from signup where id < ${me}
      8 B: UPDATE 1                                 # update signup set seat = true where id = ${me}
    final:
      signup: (1, A, t) (2, B, t)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: A 40001
    steps:
      2 A: (1)                                      # insert into signup (who) values ('A') returning id
      3 A: (0)                                      # select count(*) from signup where id < ${me}
      4 A: UPDATE 1                                 # update signup set seat = true where id = ${me}
      6 B: (2)                                      # insert into signup (who) values ('B') returning id
      7 B: (0)                                      # select count(*) from signup where id < ${me}
      8 B: UPDATE 1                                 # update signup set seat = true where id = ${me}
      10 A: error 40001                             # commit
    final:
      signup: (2, B, t)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1)                                      # insert into signup (who) values ('A') returning id
      3 A: (0)                                      # select count(*) from signup where id < ${me}
      4 A: UPDATE 1                                 # update signup set seat = true where id = ${me}
      6 B: waits for A, then (2)                    # insert into signup (who) values ('B') returning id
      7 B: (1)                                      # select count(*) from signup where id < ${me}
      8 B: declined                                 # update signup set seat = true where id = ${me}
    final:
      signup: (1, A, t) (2, B, f)
