"""A psycopg 3 pipeline, which sends all its statements before it reads a reply. The last item is sold twice.

Usage: pipeline.py buggy|fixed alice|bob
"""
import os
import sys

import psycopg

mode, actor = sys.argv[1:3]
with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as db, db.pipeline():
    if {"buggy": False, "fixed": True}[mode]:
        db.execute("select 1 from stock where item = %s for no key update", ["lamp"])
    db.execute("insert into orders (item, buyer) select item, %s from stock where item = %s and quantity > 0", [actor, "lamp"])
    db.execute("update stock set quantity = 0 where item = %s", ["lamp"])
