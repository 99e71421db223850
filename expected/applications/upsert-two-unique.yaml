format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: INSERT 0 1                               # insert into usr values (7,'a@x',1) on conflict (id) do update set ...
      2 B: INSERT 0 1                               # insert into usr values (7,'a@x',1) on conflict (id) do update set ...
    final:
      usr: (7, a@x, 2)
