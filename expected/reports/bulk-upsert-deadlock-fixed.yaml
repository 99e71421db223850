format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: INSERT 0 250                             # insert into last_reading select id, 10 from generate_series(1, 250) ...
      2 B: waits for A, then INSERT 0 250           # insert into last_reading select id, 20 from generate_series(1, 250) ...
    final:
      last_reading: (1, 20) (10, 20) (100, 20) (101, 20) (102, 20) (103, 20) (104, 20) (105, 20) (106, 20) (107, 20) (108, 20) (109, 20) (11, 20) (110, 20) (111, 20) (112, 20) (113, 20) (114, 20) (115, 20) (116, 20) (117, 20) (118, 20) (119, 20) (12, 20) (120, 20) (121, 20) (122, 20) (123, 20) (124, 20) (125, 20) (126, 20) (127, 20) (128, 20) (129, 20) (13, 20) (130, 20) (131, 20) (132, 20) (133, 20) (134, 20) (135, 20) (136, 20) (137, 20) (138, 20) (139, 20) (14, 20) (140, 20) (141, 20) (142, 20) (143, 20) and 200 more rows, digest 3b406127
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      1 A: INSERT 0 250                             # insert into last_reading select id, 10 from generate_series(1, 250) ...
      2 B: waits for A, then error 40001            # insert into last_reading select id, 20 from generate_series(1, 250) ...
    final:
      last_reading: (1, 10) (10, 10) (100, 10) (101, 10) (102, 10) (103, 10) (104, 10) (105, 10) (106, 10) (107, 10) (108, 10) (109, 10) (11, 10) (110, 10) (111, 10) (112, 10) (113, 10) (114, 10) (115, 10) (116, 10) (117, 10) (118, 10) (119, 10) (12, 10) (120, 10) (121, 10) (122, 10) (123, 10) (124, 10) (125, 10) (126, 10) (127, 10) (128, 10) (129, 10) (13, 10) (130, 10) (131, 10) (132, 10) (133, 10) (134, 10) (135, 10) (136, 10) (137, 10) (138, 10) (139, 10) (14, 10) (140, 10) (141, 10) (142, 10) (143, 10) and 200 more rows, digest b6a0fc79
