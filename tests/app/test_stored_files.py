"""Files that users keep beside their records, as the first release wrote or read them. Never edit these samples."""

import shutil
from pathlib import Path

from board.sim.virtual import run_virtual
from tools.cli import main
from tools.session import open_session

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_board_file_with_its_own_meter_map_and_a_kept_job_list_still_start_a_job(tmp_path):
    shutil.copy(FORMAT_1 / "jobs.json", tmp_path)

    async def start():
        async with open_session(tmp_path, str(FORMAT_1 / "board.toml")) as session:
            for answer in ("urea-dispenser", None, "1"):
                await session.hands.answer(answer)
            return session.context.store.load(session.app.jobs.current), session.app.rig.channels["meter_c"].read()

    record, meter_c = run_virtual(start())
    assert (record.details, round(meter_c)) == ({"customer": "示例加油站", "serial": "007"}, 22)


def test_a_bundle_still_verifies(capsys):
    assert main(["bundle", "verify", str(FORMAT_1 / "release.bundle"), "--pub", str(FORMAT_1 / "signing.pub")]) == 0
    assert "calrig 1.0.1" in capsys.readouterr().out
