"""Working the upgrade menus through the buttons."""

import asyncio

from board.sim.virtual import run_virtual
from firmware.records.reader import Reader, details_of
from tools.session import open_session

UPGRADE, GO_BACK = ("usb", "upgrade"), ("system", "go_back")


def at_the_rig(data, work, stick=None, board="master-meter"):
    async def main():
        async with open_session(data, board) as session, asyncio.timeout(600):
            if stick:
                session.bench.host.insert(stick)
            return await work(session)

    return run_virtual(main())


async def choose(session, path):
    while (await session.hands.next_screen()).key != "menu":
        await session.hands.answer()
    for key in path:
        await session.hands.answer(key)


async def change(session, path=UPGRADE):
    """Agree to everything. Gives the refusal on the display, or else the versions that were confirmed."""
    await choose(session, path)
    agreed = []

    async def agree():
        while (screen := await session.hands.next_screen()).key != "problem":
            if screen.key == "confirm_version":
                agreed.append(screen.body)
                await session.hands.answer("change")
        return str(screen.body)

    agreeing = asyncio.create_task(agree())
    await asyncio.wait([agreeing, session.task], return_when=asyncio.FIRST_COMPLETED)
    agreeing.cancel()
    return agreeing.result() if agreeing.done() else agreed[0]


def trail(data, prefix="upgrade"):
    with Reader.open(data) as reader:
        return [
            (link.subject, details_of(link)) for link in reversed(reader.trail()) if link.subject.startswith(prefix)
        ]


def events(data, prefix="upgrade"):
    return [event for event, _ in trail(data, prefix)]
