format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      1 ann: UPDATE 1                               # update doctor set on_call = false where name = 'ann' and (select ...
      2 bob: UPDATE 1                               # update doctor set on_call = false where name = 'bob' and (select ...
    final:
      doctor: (ann, f) (bob, f)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: ann 40001
    steps:
      1 ann: error 40001                            # update doctor set on_call = false where name = 'ann' and (select ...
      2 bob: UPDATE 1                               # update doctor set on_call = false where name = 'bob' and (select ...
    final:
      doctor: (ann, t) (bob, f)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 ann: UPDATE 1                               # update doctor set on_call = false where name = 'ann' and (select ...
      2 bob: waits for ann, then UPDATE 0           # update doctor set on_call = false where name = 'bob' and (select ...
    final:
      doctor: (ann, f) (bob, t)
