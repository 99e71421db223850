description: >-
  Both batches are sorted by sensor, so they lock rows in the same order and one simply waits for the other.
engines: [postgres]
setup: |
  create table last_reading (sensor_id int primary key, reading int not null);
  insert into last_reading select id, 0 from generate_series(1, 250) id;
steps:
  - A: |
      insert into last_reading select id, 10 from generate_series(1, 250) id
      on conflict (sensor_id) do update set reading = excluded.reading
    pause: after row 1 in last_reading
  - B: |
      insert into last_reading select id, 20 from generate_series(1, 250) id
      on conflict (sensor_id) do update set reading = excluded.reading
  - resume: A
