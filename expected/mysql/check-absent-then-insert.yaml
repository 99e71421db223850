format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 kim: no rows                                # select name from member where name = 'kim' for update
      4 lee: no rows                                # select name from member where name = 'lee' for update
      5 kim: INSERT 1                               # insert into member values ('kim')
      6 lee: INSERT 1                               # insert into member values ('lee')
    final:
      member: (adam) (kim) (lee) (zoe)
  - strategies: [repeatable-read, serializable]
    engines: [mysql]
    verdict: occurred
    serializable: true
    aborts: lee 1213
    steps:
      3 kim: no rows                                # select name from member where name = 'kim' for update
      4 lee: no rows                                # select name from member where name = 'lee' for update
      5 kim: waits for lee, then INSERT 1           # insert into member values ('kim')
      6 lee: error 1213                             # insert into member values ('lee')
      8 lee: skipped                                # commit
    final:
      member: (adam) (kim) (zoe)
