"""The typesetting process: a request as JSON on standard input, a PDF on standard output."""

import base64
import json
import os
import sys
from contextlib import suppress
from pathlib import Path


def main() -> None:
    # The safety cycle goes first for the processor, and if memory runs out it is this process that the kernel ends.
    with suppress(OSError, AttributeError):
        os.nice(19)
        Path("/proc/self/oom_score_adj").write_text("1000")
    os.environ["RAYON_NUM_THREADS"] = "1"

    import pylopdf_fonts_zh_cn as fonts
    import typst

    request = json.load(sys.stdin)
    logo = json.dumps(list(base64.b64decode(request["logo"])))
    pdf, warnings = typst.compile_with_warnings(
        Path(__file__).with_name("document.typ"),
        font_paths=[fonts.serif_path().parent],
        ignore_system_fonts=True,
        sys_inputs={"document": request["document"], "logo": logo},
        pdf_tags=False,
    )
    if any("converge" in warning.message for warning in warnings):
        sys.exit("the layout did not settle, so its page numbers would be wrong")
    sys.stdout.buffer.write(pdf)


if __name__ == "__main__":
    main()
