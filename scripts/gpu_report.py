"""Prints what can be known of the CUDA kernels without a GPU: registers, spills, occupancy and inner loops.

usage: gpu_report.py build/libfewbits_cuda.so

Needs cuobjdump and nvdisasm, from the toolkit or from PyPI's nvidia-cuda-cuobjdump and nvidia-cuda-nvdisasm, and a
module built for sm_80 and sm_90.
"""

import re
import subprocess
import sys
from collections import Counter

HOT = {
    "svrg inner steps": ("InnerSteps",),
    "svrg stacked product": ("stacked_product", "svrg", "Lb0"),
    "svrg outer gradients": ("SendGradients",),
    "pgm stacked product": ("stacked_product", "pgm", "Lb0"),
    "pgm send variables": ("SendVariables",),
    "pgm send gradient": ("pgm_step", "SendGradient"),
    "pgm update": ("pgm_step", "Update"),
    "dsg update": ("dsg_step", "Update"),
    "asylpg send model": ("SendModel",),
    "asylpg linear pass": ("LinearPass",),
    "asylpg first layer": ("trial_product", "10FirstLayerE"),
    "asylpg reply": ("Reply",),
}
BLOCK, REGISTERS, MOST_WARPS = 128, 65536, 64  # the same on both architectures
TEAM_SHARED, SHARED_RESERVED, SHARED = 12672, 1024, {"sm_80": 164 * 1024, "sm_90": 228 * 1024}


def dump(module: str, architecture: str, option: str) -> str:
    return subprocess.run(
        ["cuobjdump", option, "-arch", architecture, module], check=True, capture_output=True, text=True
    ).stdout


def inner_loop(listing: str) -> str:
    """The innermost loop with the most arithmetic on doubles or Philox words."""
    code = [
        (int(at, 16), op, rest)
        for at, op, rest in re.findall(r"/\*([0-9a-f]{4,})\*/\s+(?:@\S+\s+)?([A-Z][\w.]+)([^;]*);", listing)
    ]
    jumps = [
        (int(rest.split()[-1], 16), at)
        for at, op, rest in code
        if op.startswith("BRA") and rest.split()[-1].startswith("0x")
    ]
    loops = [(start, end) for start, end in jumps if start < end]
    innermost = [(a, b) for a, b in loops if not any(a <= c and d <= b and (a, b) != (c, d) for c, d in loops)]
    counts = [
        Counter("WIDE" if op.startswith("IMAD.WIDE.U32") else op.split(".")[0] for at, op, _ in code if a <= at <= b)
        for a, b in innermost
    ]
    best = max(counts, key=lambda count: count["DFMA"] + count["WIDE"])
    doubles = sum(best[op] for op in ("DFMA", "DADD", "DMUL", "DSETP"))
    return f"{best.total()}: {doubles} FP64, {best['LDG'] + best['LD']} loads, {best['STG'] + best['ST']} stores"


def main() -> None:
    print(
        "| kernel | GPU | registers | local bytes | shared bytes | occupancy | instructions of the inner loop |\n|"
        + " --- |" * 7
    )
    rows = []
    for architecture, shared_size in SHARED.items():
        usage = re.findall(
            r"Function (\S+):\s+REG:(\d+) STACK:(\d+) SHARED:\d+ LOCAL:(\d+)",
            dump(sys.argv[1], architecture, "-res-usage"),
        )
        listings = {part.split()[0]: part for part in dump(sys.argv[1], architecture, "-sass").split("Function : ")[1:]}
        for order, (title, marks) in enumerate(HOT.items()):
            name, registers, stack, local = next(entry for entry in usage if all(mark in entry[0] for mark in marks))
            shared = TEAM_SHARED if "team_kernel" in name else 0
            blocks = min(
                REGISTERS // (BLOCK * (-(-int(registers) // 8) * 8)), shared_size // (shared + SHARED_RESERVED)
            )
            occupancy = min(1, blocks * BLOCK / 32 / MOST_WARPS)
            cells = title, architecture, registers, int(stack) + int(local), shared, f"{occupancy:.0%}"
            rows.append((order, f"| {' | '.join(map(str, cells))} | {inner_loop(listings[name])} |"))
    print(*(row for _, row in sorted(rows)), sep="\n")


if __name__ == "__main__":
    main()
