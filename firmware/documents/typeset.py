"""The typesetting process: a request as JSON on standard input, a PDF on standard output."""

import base64
import json
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"

    import pylopdf_fonts_zh_cn as fonts
    import typst

    request = json.load(sys.stdin)
    with TemporaryDirectory() as scratch:  # A template can read nothing but what is put here.
        folder = Path(scratch)
        for source in Path(__file__).parent.glob("*.typ"):
            shutil.copyfile(source, folder / source.name)
        for name, content in request["files"].items():
            (folder / name).write_bytes(base64.b64decode(content))
        try:
            pdf, warnings = typst.compile_with_warnings(
                folder / "document.typ",
                root=folder,
                font_paths=[fonts.serif_path().parent],
                ignore_system_fonts=True,
                sys_inputs={"document": request["document"], "attachments": json.dumps(request["attachments"])},
                pdf_standards="a-3b" if request["is_archival"] else None,
                pdf_tags=False,
            )
        except typst.TypstError as error:
            sys.stderr.buffer.write(" ".join(error.message.split()).encode())
            sys.exit(1)
    if any("converge" in warning.message for warning in warnings):
        sys.exit("the layout did not settle, so its page numbers would be wrong")
    sys.stdout.buffer.write(pdf)


if __name__ == "__main__":
    main()
