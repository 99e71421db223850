format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed]
    engines: [mysql]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      2 sweep: (0)                                  # select count(*) from bill where not paid
      3 clerk: INSERT 1                             # insert into bill values (2, false, 0)
      4 sweep: (1)                                  # select count(*) from bill where not paid
      5 sweep: UPDATE 1                             # update bill set reminders = reminders + 1 where not paid
      6 sweep: (1)                                  # select count(*) from bill where not paid
    final:
      bill: (1, 1, 0) (2, 0, 1)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 sweep: (0)                                  # select count(*) from bill where not paid
      3 clerk: INSERT 1                             # insert into bill values (2, false, 0)
      4 sweep: (0)                                  # select count(*) from bill where not paid
      5 sweep: UPDATE 1                             # update bill set reminders = reminders + 1 where not paid
      6 sweep: (1)                                  # select count(*) from bill where not paid
    final:
      bill: (1, 1, 0) (2, 0, 1)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 sweep: (0)                                  # select count(*) from bill where not paid
      3 clerk: waits for sweep, then INSERT 1       # insert into bill values (2, false, 0)
      4 sweep: (0)                                  # select count(*) from bill where not paid
      5 sweep: UPDATE 0                             # update bill set reminders = reminders + 1 where not paid
      6 sweep: (0)                                  # select count(*) from bill where not paid
    final:
      bill: (1, 1, 0) (2, 0, 0)
  - strategies: [repeatable-read]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: sweep 1020
    steps:
      2 sweep: (0)                                  # select count(*) from bill where not paid
      3 clerk: INSERT 1                             # insert into bill values (2, false, 0)
      4 sweep: (0)                                  # select count(*) from bill where not paid
      5 sweep: error 1020                           # update bill set reminders = reminders + 1 where not paid
      6 sweep: skipped                              # select count(*) from bill where not paid
      7 sweep: skipped                              # commit
    final:
      bill: (1, 1, 0) (2, 0, 0)
