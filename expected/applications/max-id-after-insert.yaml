format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 A: INSERT 0 1                               # insert into orders (who) values ('A')
      4 B: INSERT 0 1                               # insert into orders (who) values ('B')
      5 B: (2)                                      # select max(id) from orders
      6 B: INSERT 0 1                               # insert into line values (${o}, 'B')
      8 A: (2)                                      # select max(id) from orders
      9 A: INSERT 0 1                               # insert into line values (${o}, 'A')
    final:
      line: (2, A) (2, B)
      orders: (1, A) (2, B)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: INSERT 0 1                               # insert into orders (who) values ('A')
      4 B: INSERT 0 1                               # insert into orders (who) values ('B')
      5 B: (2)                                      # select max(id) from orders
      6 B: INSERT 0 1                               # insert into line values (${o}, 'B')
      8 A: (1)                                      # select max(id) from orders
      9 A: INSERT 0 1                               # insert into line values (${o}, 'A')
    final:
      line: (1, A) (2, B)
      orders: (1, A) (2, B)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: INSERT 0 1                               # insert into orders (who) values ('A')
      4 B: waits for A, then INSERT 0 1             # insert into orders (who) values ('B')
      5 B: (2)                                      # select max(id) from orders
      6 B: INSERT 0 1                               # insert into line values (${o}, 'B')
      8 A: (1)                                      # select max(id) from orders
      9 A: INSERT 0 1                               # insert into line values (${o}, 'A')
    final:
      line: (1, A) (2, B)
      orders: (1, A) (2, B)
