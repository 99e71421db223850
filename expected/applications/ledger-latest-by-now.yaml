format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 B: (1)                                      # select 1 from account where id = 1 for update
      4 B: (100)                                    # select after from entry where account = 1 order by at desc limit 1
      5 B: INSERT 0 1                               # insert into entry (account, after) values (1, ${b} + 1)
      7 A: (1)                                      # select 1 from account where id = 1 for update
      8 A: (101)                                    # select after from entry where account = 1 order by at desc limit 1
      9 A: INSERT 0 1                               # insert into entry (account, after) values (1, ${b} + 1)
    final:
      entry: (1, 1, 100, <time>) (2, 1, 101, <time>) (3, 1, 102, <time>)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 B: (1)                                      # select 1 from account where id = 1 for update
      4 B: (100)                                    # select after from entry where account = 1 order by at desc limit 1
      5 B: INSERT 0 1                               # insert into entry (account, after) values (1, ${b} + 1)
      7 A: (1)                                      # select 1 from account where id = 1 for update
      8 A: (101)                                    # select after from entry where account = 1 order by at desc limit 1
      9 A: INSERT 0 1                               # insert into entry (account, after) values (1, ${b} + 1)
    final:
      entry: (1, 1, 100, <time>) (2, 1, 101, <time>) (3, 1, 102, <time>)
