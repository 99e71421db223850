description: >-
  Two mailers each pick a waiting letter, send it and mark it. The table ends right, but the letter goes out twice. A
  higher level with a retry does not help: an abort does not take a mail back.
engines: [postgres]
setup: |
  create table letter (id int primary key, state text not null);
  insert into letter values (1, 'waiting');
compare: tables
steps:
  - A: begin
    retry: 1
  - A: select id from letter where state = 'waiting' limit 1
    into: id
  - A: select ${id}
    if: ${id} is not null
    effect: mail
  - A: update letter set state = 'sent' where id = ${id}
    if: ${id} is not null
  - B: begin
    retry: 1
  - B: select id from letter where state = 'waiting' limit 1
    into: id
  - B: select ${id}
    if: ${id} is not null
    effect: mail
  - B: update letter set state = 'sent' where id = ${id}
    if: ${id} is not null
  - B: commit
  - A: commit
