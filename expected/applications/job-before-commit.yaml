format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 worker: (1)                                 # select count(*) from upload where id = 1
      2 worker: UPDATE 1                            # update upload set thumb = true where id = 1
      4 web: INSERT 0 1                             # insert into upload (id) values (1)
    final:
      upload: (1, t)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      1 worker: (0)                                 # select count(*) from upload where id = 1
      2 worker: declined                            # update upload set thumb = true where id = 1
      4 web: INSERT 0 1                             # insert into upload (id) values (1)
    final:
      upload: (1, f)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: worker restart
    steps:
      1 worker: error restart                       # select count(*) from upload where id = 1
      2 worker: declined                            # update upload set thumb = true where id = 1
      4 web: INSERT 0 1                             # insert into upload (id) values (1)
    final:
      upload: (1, f)
