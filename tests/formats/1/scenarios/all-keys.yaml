# Files as format 1 was released. Every later release must open them, so never change them.
name: all-keys
anomaly: G2
description: A scenario with every key.
requires: ">=10"
known_bug: [">=10 <10.1"]
setup_file: dump.sql
setup: insert into tag values (1, 'sql', now())
bags: {tag: post}
ignore: [tag.made]
steps:
  - T1: begin
  - T2: begin
  - T1: select count(*), min(label) from tag where post = 1
    into: [a, label]
  - T2: select count(*) from tag where post = 1
    into: b
  - T2: select 1 from tag
    dirty: true
  - T1: insert into tag values (1, ${label} || '!', now())
    if: ${a} < 2
  - T2: insert into tag values (1, 'mvcc', now())
    if: ${b} < 2
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and (select count(*) from tag) > 2
