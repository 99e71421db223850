format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 W: LISTEN                                   # listen chores
      3 P: INSERT 0 1                               # insert into chore (id) values (1)
      4 P: NOTIFY                                   # notify chores
      6 W: (1)                                      # select count(*) from chore where not done
    final:
      chore: (1, f)
