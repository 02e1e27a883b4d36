"""Print speed and memory ratios, each from one run: `python -m benchmarks.ratios [SECTION...]`."""

import argparse

from threadpoolctl import threadpool_limits

from . import held_out, memory, peers, scale, textbook

SECTIONS = {
    "textbook": (textbook.report, (1, 2)),
    "peers": (peers.report, (1, 2)),
    "memory": (memory.report, (1,)),
    "auto": (held_out.report_auto, (1,)),
    "held-out": (held_out.report_peers, (1,)),
    "scale": (scale.report, (1,)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=["textbook", "peers", "memory"], help=", ".join(SECTIONS))
    parser.add_argument("--threads", type=int, help="instead of each section's own thread counts")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    for name in arguments.sections:
        report, thread_counts = SECTIONS[name]
        for threads in [arguments.threads] if arguments.threads else thread_counts:
            with threadpool_limits(threads):
                report(threads)


if __name__ == "__main__":
    main()
