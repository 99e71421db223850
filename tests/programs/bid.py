"""asyncpg, with binary values. Lost update: read a counter, add to it, write it back.

Usage: bid.py buggy|fixed alice|bob
"""
import asyncio
import os
import sys

import asyncpg

mode, actor = sys.argv[1:3]
lock = {"buggy": "", "fixed": " for update"}[mode]


async def main():
    db = await asyncpg.connect(os.environ["DATABASE_URL"])
    async with db.transaction():
        value = await db.fetchval("select value from counters where id = $1" + lock, 1)
        await db.execute("update counters set value = $1 where id = $2", value + len(actor), 1)
    await db.close()


asyncio.run(main())
