"""What the boot partition must say for a board: config.txt, cmdline.txt and the SPI overlay."""

import re

from board import wiring
from board.pi import CHIP_SELECT_PROPERTY
from board.schema import BoardFile

BEGIN, END = "# calrig begin: `calrig provision` rewrites these lines", "# calrig end"
OVERLAY = "calrig-spi"


def config_txt(present: str, board: BoardFile) -> str:
    """The text of config.txt, with calrig's block written afresh at its end and the other lines kept."""
    # The empty dtoverlay ends the scope of the one before, so that the parameters reach the base tree.
    lines = [BEGIN, "[all]", "dtoverlay=", "dtparam=strict_gpiod", "dtparam=watchdog=on"]
    if wiring.i2c_addresses(board):
        lines += ["dtparam=i2c_arm=on", "dtparam=i2c_arm_baudrate=400000"]
    # Left on from before, SPI would hold GPIO 7 to 11.
    lines += ["dtparam=spi=on", f"dtoverlay={OVERLAY}"] if wiring.chip_selects(board) else ["dtparam=spi=off"]
    if board.clock.chip == "ds3231":
        # A Pi 5's own clock would otherwise be rtc0, which is the only one that Linux reads at boot and sets.
        lines += ["[pi5]", "dtoverlay=", "dtparam=rtc=off", "[all]", "dtoverlay=i2c-rtc,ds3231"]
    if wiring.uses_uart(board):  # Bluetooth has the good UART; the other one has no parity.
        lines += ["enable_uart=1", "dtoverlay=disable-bt", "[pi5]", "dtoverlay=uart0-pi5", "[all]"]
    if pins := wiring.power_pins(board):
        lines.append(f"gpio={','.join(str(pin) for _, pin in pins)}=op,dl,pd")
    others = re.sub(f"(?ms)^{re.escape(BEGIN)}.*?^{END}\\s*", "", present).rstrip()
    return "\n".join([others, "", *lines, END, ""])


def cmdline_txt(present: str, board: BoardFile) -> str:
    """The text of cmdline.txt, less the serial console if its UART or its pins have another use."""
    if not needs_console_pins(board):
        return present
    return " ".join(word for word in present.split() if not re.match("console=(serial|ttyAMA|ttyS)0", word)) + "\n"


def needs_console_pins(board: BoardFile) -> bool:
    """Whether the board uses a pin of the serial console's UART."""
    return bool({pin for _, pin in wiring.pins(board)} & {pin for _, pin in wiring.UART_PINS})


def spi_overlay(board: BoardFile) -> str:
    """The source of a device-tree overlay that gives SPI0 all of the board's chip selects.

    Stock overlays give SPI0 two chip selects, and SPI1 cannot do the converters' mode 1.
    """
    pins = [pin for _, pin in wiring.chip_selects(board)]
    devices = "".join(
        f"""
    spidev@{index} {{
        compatible = "spidev";
        reg = <{index}>;
        spi-max-frequency = <8000000>;
        {CHIP_SELECT_PROPERTY} = <{pin}>;
        status = "okay";
    }};"""
        for index, pin in enumerate(pins)
    )
    spare = '&spidev1 { status = "disabled"; };\n' * (len(pins) < 2)
    return f"""/dts-v1/;
/plugin/;
/ {{ compatible = "brcm,bcm2835"; }};
&spi0_cs_pins {{ brcm,pins = <{" ".join(map(str, pins))}>; }};
{spare}&spi0 {{
    #address-cells = <1>;
    #size-cells = <0>;
    cs-gpios = {", ".join(f"<&gpio {pin} 1>" for pin in pins)};
    status = "okay";{devices}
}};
"""
